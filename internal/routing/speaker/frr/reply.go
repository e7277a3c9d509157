package frr

import (
	"cmp"
	"fmt"
	"iter"
	"regexp"
	"strings"

	"github.com/srconfd/srconfd/internal/routing/feature"
)

// longestQuote is how many bytes of FRR's text a reason repeats.
const longestQuote = 160

var (
	// areaHeading names an instance, and from FRR 9 a flexible algorithm if it is about one.
	areaHeading = regexp.MustCompile(`^Area (\S+):( Algorithm \d+)?\s*$`)
	// An LSP shows a key that its router sends in the clear.
	password = regexp.MustCompile(`(?i)(password).+`)
)

// A reply is isisd's answer to a show command, and what was amiss with it.
//
// A parser leaves out only what depends on a line that it does not understand,
// and tells the reply. Lines that are known to be of no use are not amiss.
type reply struct {
	command string
	lines   []string
	// failure says why the reply tells nothing at all.
	failure string
	// unknown is the first line that was not understood.
	unknown string
}

func newReply(command, text string) *reply {
	r := &reply{command: command, lines: strings.Split(strings.ReplaceAll(text, "\r\n", "\n"), "\n")}
	if strings.TrimSpace(text) == "" {
		r.fail("with nothing")
	}
	return r
}

func (r *reply) fail(how string) {
	r.lines, r.failure = nil, cmp.Or(r.failure, how)
}

func (r *reply) notUnderstood(line string) { r.unknown = cmp.Or(r.unknown, strings.TrimSpace(line)) }

// problem returns what was amiss, as the rest of a sentence about FRR, or "".
func (r *reply) problem() string {
	switch {
	case r.failure != "":
		return fmt.Sprintf("answered %q %s", r.command, r.failure)
	case r.unknown != "":
		return fmt.Sprintf("answered %q with a line that srconfd does not understand, %s", r.command, quote(r.unknown))
	}
	return ""
}

// quote makes FRR's text, which may hold a neighbour's, fit for state and logs.
func quote(text string) string {
	text = strings.Join(strings.Fields(text), " ")
	text = feature.Printable(password.ReplaceAllString(text, "$1 ..."))
	if len(text) > longestQuote {
		text = text[:longestQuote] + "..."
	}
	return fmt.Sprintf("%q", text)
}

// area keeps the lines that are about one instance's shortest paths. isisd
// prints that heading even if it has nothing to put below it.
func (r *reply) area(tag string) *reply {
	var kept []string
	var first string
	var headed, inside, found bool
	for _, line := range r.lines {
		first = cmp.Or(first, strings.TrimSpace(line))
		switch m := areaHeading.FindStringSubmatch(line); {
		case m != nil:
			headed, inside = true, m[1] == tag && (m[2] == "" || m[2] == " Algorithm 0")
			found = found || inside
		case inside:
			kept = append(kept, line)
		case !headed:
			r.notUnderstood(line)
		}
	}
	r.lines = kept
	if !found {
		r.fail(fmt.Sprintf("with %s, and nothing under %s", quote(first), quote("Area "+tag+":")))
	}
	return r
}

// paragraphs iterates over runs of lines. One begins after an empty line, and
// at any that is indented less than its items are. A neighbour may begin its
// name with spaces, but cannot make an empty line.
func paragraphs(lines []string, itemIndent int) iter.Seq2[string, []string] {
	return func(yield func(heading string, items []string) bool) {
		for start := 0; start < len(lines); {
			end := start + 1
			if lines[start] != "" {
				for end < len(lines) && indentOf(lines[end]) >= itemIndent {
					end++
				}
				if !yield(lines[start], lines[start+1:end]) {
					return
				}
			}
			start = end
		}
	}
}

func indentOf(line string) int { return len(line) - len(strings.TrimLeft(line, " ")) }
