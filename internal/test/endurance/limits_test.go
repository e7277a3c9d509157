package endurance_test

import (
	"flag"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"
)

var gigabytes = flag.Bool("gigabytes", false, "also test the limits that take gigabytes of requests")

// cappedRouter returns a running router that dies if it takes more than this much further memory.
func cappedRouter(t *testing.T, mebibytes uint64) *trial {
	if testing.Short() {
		t.Skip("the race detector needs too much memory and time")
	}
	t.Parallel()
	tr := newTrial(t, memoryRouter(t))
	_, err := probe[struct{}](tr.router, "CapMemory", mebibytes<<20)
	check(t, err)
	t.Cleanup(func() {
		peak, _ := memoryKiB(tr.PID(), "VmHWM") // a dead daemon has failed the test already
		t.Logf("peak resident memory: %d MiB; processor time: %s", peak>>10, tr.processorTime(t))
	})
	return tr
}

func (r *router) processorTime(t *testing.T) time.Duration {
	usage, err := probe[time.Duration](r, "ProcessorTime", struct{}{})
	check(t, err)
	return usage.Round(10 * time.Millisecond)
}

func numbered(n int, format string) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i)
	}
	return b.String()
}

// repeated streams text n times between the halves of an edit of running.
func repeated(n int, text string) io.Reader {
	open, end, _ := strings.Cut(editConfig("running", "\x00"), "\x00")
	parts := []io.Reader{strings.NewReader(open)}
	for range n {
		parts = append(parts, strings.NewReader(text))
	}
	return io.MultiReader(append(parts, strings.NewReader(end))...)
}

func ignoreReply(io.Reader) error { return nil }

func TestRequestsBeyondALimitAreRefused(t *testing.T) {
	tr := cappedRouter(t, 256)
	edit := func(config string) string { return editConfig("running", config) }
	link := func(name, rest string) string {
		return edit("<interfaces><interface><name>" + name + "</name>" + rest + "</interface></interfaces>")
	}
	xpath := func(expression string) string { return `<get><filter type="xpath" select="` + expression + `"/></get>` }
	nested := func(depth int, open, inner, end string) string {
		return strings.Repeat(open, depth) + inner + strings.Repeat(end, depth)
	}
	for _, c := range []struct{ name, operation, tag, message string }{
		{"value", link("e0",
			"<description>"+strings.Repeat("x", 16<<20+1)+"</description>"), "too-big", "16777216|16 MiB"},
		{"key, which each error would repeat", link(strings.Repeat("é", 4<<20),
			strings.Repeat("<a/>", 100)), "invalid-value", "a key has at most 4096"},
		{"nesting", "<get><filter>" + nested(100_000, "<a>", "", "</a>") + "</filter></get>", "too-big", "256"},
		{"name", "<" + strings.Repeat("a", 1025) + "/>", "too-big", "1024"},
		{"attributes", "<get" + numbered(257, ` a%d=""`) + "/>", "too-big", "256"},
		{"filter", "<get><filter>" + strings.Repeat("<a/>", 200_001) + "</filter></get>", "too-big", "200000"},
		{"XPath text", xpath(strings.Repeat("a|", 32<<10) + "a"), "invalid-value", "65536|64 KiB"},
		{"XPath nesting", xpath(nested(65, "(", "/", ")")), "invalid-value", "64"},
		{"XPath work", xpath(nested(8, "//node()[", "false()", "]")), "resource-denied", "XPath filter"},
		{"comment", "<commit><comment>" + strings.Repeat("x", 1025) + "</comment></commit>", "invalid-value", "1024"},
		{"entity", link("&e;", ""), "malformed-message", "& must begin"},
		{"DOCTYPE", `<!DOCTYPE a [<!ENTITY e "x">]><get/>`, "malformed-message", "DOCTYPE"},
	} {
		t.Run(c.name, func(t *testing.T) {
			before := tr.processorTime(t)
			_, err := tr.s.Call(patient(t), c.operation)
			wantRefusal(t, err, c.tag, c.message)
			t.Logf("processor time: %s", tr.processorTime(t)-before)
		})
	}
	t.Run("errors", func(t *testing.T) {
		_, err := tr.s.Call(patient(t), edit(strings.Repeat("<a/>", 1_000_000)))
		lines := strings.Split(fmt.Sprint(err), "\n")
		if len(lines) != 101 || !strings.Contains(lines[100], "only the first 100") {
			t.Errorf("got %d errors, ending in %s", len(lines), lines[len(lines)-1])
		}
	})
	tr.wantUnchanged(t)
}

func TestLargeMessagesStream(t *testing.T) {
	tr := cappedRouter(t, 128)
	mebibyte := "<interfaces>" + strings.Repeat(" ", 1<<20) + "</interfaces>"
	check(t, tr.s.Stream(patient(t), repeated(256, mebibyte), ignoreReply))
	tr.wantUnchanged(t)
}

func TestRequestsOfGigabytesAreRefused(t *testing.T) {
	if !*gigabytes {
		t.Skip("runs only with -gigabytes")
	}
	tr := cappedRouter(t, 128)
	mebibyte := "<interfaces>" + strings.Repeat(" ", 1<<20) + "</interfaces>"
	check(t, tr.s.Stream(patient(t), repeated(1023, mebibyte), ignoreReply))
	wantRefusal(t, tr.s.Stream(patient(t), repeated(1024, mebibyte), ignoreReply), "too-big", "1073741824")

	// Two requests that do not end leave less than 100 MiB of the budget.
	for range 2 {
		_, err := io.Copy(tr.channel(t), io.MultiReader(strings.NewReader(openRequest), repeated(1000, mebibyte)))
		check(t, err)
	}
	wantRefusal(t, tr.s.Stream(patient(t), repeated(100, mebibyte), ignoreReply), "resource-denied", "2147483648")
	tr.wantUnchanged(t)
	tr.wantService(t)
}

func TestEditOfTooManyOperationsIsRefused(t *testing.T) {
	tr := cappedRouter(t, 1024)
	err := tr.s.Stream(patient(t),
		repeated(200, `<nacm nc:operation="remove"/>`+strings.Repeat("<nacm/>", 100_000)), ignoreReply)
	wantRefusal(t, err, "too-big", "2097152")
	tr.wantUnchanged(t)
}

func TestRangesThatExpandTooFarAreRefused(t *testing.T) {
	tr := cappedRouter(t, 256)
	mappings := func(n int, rest string) string {
		return editConfig("running", `<routing><segment-routing><sr-mpls>`+
			`<srgb><srgb><lower-bound>200000</lower-bound><upper-bound>999999</upper-bound></srgb></srgb>`+
			`<bindings><mapping-server><policy><name>p</name><entries>`+
			numbered(n,
				`<mapping-entry><prefix>2001:db8:%x::/128</prefix>`+
					`<algorithm>prefix-sid-algorithm-shortest-path</algorithm>`+rest+`</mapping-entry>`)+
			`</entries></policy></mapping-server></bindings></sr-mpls></segment-routing></routing>`)
	}
	_, err := tr.s.Call(patient(t), mappings(1, "<start-sid>0</start-sid><range>4294967295</range>"))
	wantRefusal(t, err, "invalid-value", "past the end of the SRGB")
	// Each of these is refused only at the end of its range.
	_, err = tr.s.Call(patient(t),
		mappings(50_000, "<value-type>absolute</value-type><start-sid>200000</start-sid><range>4000000</range>"))
	wantRefusal(t, err, "invalid-value", "label 1000000 is outside the SRGB")
	_, err = tr.s.Call(patient(t), mappings(1000, "<start-sid>0</start-sid><range>800000</range>"))
	wantRefusal(t, err, "resource-denied", "expands to more than 2097152")
	tr.wantUnchanged(t)
}
