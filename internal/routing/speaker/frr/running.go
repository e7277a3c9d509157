package frr

import (
	"slices"
	"strings"

	"github.com/srconfd/srconfd/internal/routing/feature"
)

// ownerMark is the line by which we know an instance as ours. It names an access
// list that does not exist, and so does nothing. Being part of the instance, it
// outlasts our restarts and FRR's "write memory", and goes when the instance goes.
const ownerMark = "spf prefix-priority medium srconfd-owns-this-instance"

// A section is an unindented line of FRR's configuration, with those below it.
type section struct {
	header string
	lines  []string
}

// running is isisd's configuration. It holds keys.
type running []section

func parseRunning(text string) (config running) {
	for line := range strings.Lines(text) {
		switch words := strings.Join(strings.Fields(line), " "); {
		case words == "" || words[0] == '!' || words == "exit":
		case line[0] != ' ':
			config = append(config, section{header: words})
		case len(config) > 0:
			last := &config[len(config)-1]
			last.lines = append(last.lines, words)
		}
	}
	return config
}

// named returns the sections whose header is the keyword and one more word, with
// that word as their header. Those of VRFs have further words.
func (c running) named(keyword string) (found []section) {
	for _, s := range c {
		if name, ok := strings.CutPrefix(s.header, keyword+" "); ok && !strings.Contains(name, " ") {
			found = append(found, section{name, s.lines})
		}
	}
	return found
}

func (c running) lines(header string) []string {
	for _, s := range c {
		if s.header == header {
			return s.lines
		}
	}
	return nil
}

func (c running) version() string {
	for _, s := range c.named("frr version") {
		return feature.Printable(s.header)
	}
	return ""
}

// instances returns the IS-IS instances of the main table.
func (c running) instances() (ours, others []section) {
	for _, s := range c.named("router isis") {
		if slices.Contains(s.lines, ownerMark) {
			ours = append(ours, s)
		} else {
			others = append(others, s)
		}
	}
	return ours, others
}

// value returns what follows a keyword in the first line that has it.
func value(lines []string, keyword string) string {
	for _, line := range lines {
		if rest, ok := strings.CutPrefix(line, keyword+" "); ok {
			return rest
		}
	}
	return ""
}

// tagOf returns the instance that an interface's lines put it in, if any.
func tagOf(lines []string) string {
	if tag := value(lines, "ip router isis"); tag != "" {
		return tag
	}
	return value(lines, "ipv6 router isis")
}
