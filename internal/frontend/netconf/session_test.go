package netconf_test

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/cli/client"
	"github.com/srconfd/srconfd/internal/frontend/netconf"
	"github.com/srconfd/srconfd/internal/mgmt"
	"github.com/srconfd/srconfd/internal/mgmt/notify"
)

func TestHelloMayComeInChunks(t *testing.T) {
	t.Parallel()
	f := start(t, options{})
	const request = `<rpc message-id="1"><discard-changes/></rpc>`
	hello := strings.TrimSuffix(hello10, "]]>]]>")
	if got := f.play(chunk(strings.Replace(hello, client.Base10, client.Base11, 1)) +
		chunk(request)); !strings.Contains(got, "<ok/>") {
		t.Errorf("with base:1.1 got %s, want <ok/>", got)
	}
	if got := f.play(chunk(hello) + chunk(request)); !strings.Contains(got, "sent in chunks must offer") ||
		strings.Contains(got, "<ok/>") {
		t.Errorf("without base:1.1 got %s, want only a refusal", got)
	}
}

func TestBadHelloEndsTheSession(t *testing.T) {
	t.Parallel()
	f := start(t, options{})
	const request = `<rpc message-id="1"><get/></rpc>]]>]]>`
	hellos := map[string]string{
		request:             "expected &lt;hello&gt;",
		`<hello/>]]>]]>`:    "must offer the capability",
		`<hello><cap]]>]]>`: "operation-failed",
		`plain text]]>]]>`:  "operation-failed",
		strings.Replace(hello10, "</hello>", "<session-id>4</session-id></hello>", 1): "must not hold",
	}
	for hello, want := range hellos {
		if got := f.play(hello + request); !strings.Contains(got, want) || strings.Contains(got, "<data") {
			t.Errorf("%s: got %s, want only %q", hello, got, want)
		}
	}
	if got := f.Stats(); got.BadHellos != uint64(len(hellos)) || got.OpenSessions != 0 {
		t.Errorf("counted %+v", got)
	}
}

func TestSilentClientTimesOut(t *testing.T) {
	t.Parallel()
	f := start(t, options{limits: netconf.Limits{HelloTimeout: 10 * time.Millisecond}})
	must(io.ReadAll(f.dial()))
	f.awaitSessions(0)
}

func chunk(message string) string { return fmt.Sprintf("\n#%d\n%s\n##\n", len(message), message) }

func TestCutOffRequestHasNoEffect(t *testing.T) {
	t.Parallel()
	f := start(t, options{})
	request := `<rpc message-id="1">` + edit("running", item("a", "1")) + `</rpc>`
	for _, input := range []string{
		hello10 + request + "]]>]]>", strings.Replace(hello10, client.Base10, client.Base11, 1) + chunk(request),
	} {
		for end := range len(input) {
			if got := f.play(input[:end]); strings.Contains(got, "<ok/>") || f.datastores.CommitID() != 0 {
				t.Fatalf("%q took effect: %s", input[:end], got)
			}
		}
	}
	if got := f.play(hello10 + request + "]]>]]>"); !strings.Contains(got, "<ok/>") {
		t.Errorf("the whole request got %s", got)
	}
}

func TestBrokenFramingIsAnsweredBeforeTheEnd(t *testing.T) {
	t.Parallel()
	got := start(t, options{}).play(strings.Replace(hello10, client.Base10, client.Base11, 1) +
		"\n#22\n" + `<rpc message-id="7"><get/></rpc>` + "\n##\n" + chunk(`<rpc message-id="8"><get/></rpc>`))
	if !strings.Contains(got, `message-id="7"`) || !strings.Contains(got, "malformed-message") ||
		strings.Contains(got, `message-id="8"`) {
		t.Errorf("got %s", got)
	}
}

func TestNothingRunsAfterCloseSession(t *testing.T) {
	t.Parallel()
	f := start(t, options{})
	got := f.play(hello10 + `<rpc message-id="1"><close-session/></rpc>]]>]]><rpc message-id="2">` +
		edit("running", item("a", "1")) + `</rpc>]]>]]>`)
	if strings.Count(got, "<rpc-reply") != 1 || !strings.HasSuffix(got, "<ok/>\n</rpc-reply>]]>]]>") ||
		f.datastores.CommitID() != 0 {
		t.Errorf("got %s", got)
	}
}

func TestOversizedRequestIsRefused(t *testing.T) {
	t.Parallel()
	f := start(t, options{limits: netconf.Limits{MessageSize: 10_000}})
	s := f.connect()
	f.expect(s, edit("running", item("a", strings.Repeat("x", 100_000))), "too-big")
	f.expect(s, getRunning, "nothing")
}

func TestRegisteredOperation(t *testing.T) {
	t.Parallel()
	f := start(t, options{})
	type text struct {
		Text string `yang:"text"`
	}
	check(t, mgmt.Handle(f.service, "/test:shout", func(_ context.Context, c mgmt.Call, in text) (text, error) {
		if in.Text == "panic" {
			panic(in.Text)
		}
		return text{strings.ToUpper(in.Text + " " + c.Author().User)}, nil
	}))
	s := f.connect()
	f.expect(s, `<shout xmlns="urn:test"/>`, "missing")
	f.expect(s, `<shout xmlns="urn:test"><text>panic</text></shout>`, "operation-failed")
	f.expect(s, `<shout xmlns="urn:test"><text>hi</text></shout>`, `<text xmlns="urn:test">HI OPS</text>`)
}

// brokenGauge panics only when its state is written out.
type brokenGauge struct{}

func (brokenGauge) State(*tree.Node) *tree.Node {
	root := tree.Build(testSchema().Root())
	root.Add(tree.Lazy(must(testSchema().Find("/test:gauge")), func() *tree.Node { panic("broken") }))
	return root.Node()
}

func TestPanicWhileReplyingFailsOnlyThatRequest(t *testing.T) {
	t.Parallel()
	f := start(t, options{})
	f.datastores.AddProvider(brokenGauge{})
	s := f.connect()
	f.expect(s, edit("running", item("a", strings.Repeat("x", 100_000))), "<ok/>")
	f.expect(s, "<get/>", "operation-failed")
	f.expect(s, getRunning, "<name>a</name>")
}

// doubtfulHook fails every change as a failed sync does.
type doubtfulHook struct{}

func (doubtfulHook) Start(*tree.Node, datastore.Ledger) error { return nil }

func (doubtfulHook) Plan(datastore.Change) (datastore.Plan, error) {
	return nil, datastore.ErrOutcomeUnknown
}

func TestUnknownOutcomeGetsNoReply(t *testing.T) {
	t.Parallel()
	f := start(t, options{hook: doubtfulHook{}})
	if got := f.play(hello10 + `<rpc message-id="1">` + edit("running", item("a", "1")) + `</rpc>]]>]]>`); got != "" {
		t.Errorf("got %s", got)
	}
}

func TestStalledClientsHoldUpNobody(t *testing.T) {
	t.Parallel()
	f := start(t, options{hub: notify.Options{Queue: 4}})
	subscriber := f.connect()
	f.expect(subscriber, `<create-subscription/>`, "<ok/>")
	// One stops inside an edit, and one never reads the reply to its lock.
	for _, request := range []string{
		`<edit-config><target><running/></target><config><item>`,
		`<lock><target><candidate/></target></lock></rpc>]]>]]>`,
	} {
		f.greet(`<rpc message-id="1">` + request)
	}
	s := f.connect()
	for i := range 10 {
		f.expect(s, edit("running", item("a", fmt.Sprint(i))), "<ok/>")
	}
	f.awaitSessions(3) // the subscriber, who reads nothing, was dropped
	f.expect(s, `<kill-session><session-id>3</session-id></kill-session>`, "<ok/>")
	f.expect(s, `<lock><target><candidate/></target></lock>`, "<ok/>")
}

func TestConcurrentSessionsLoseNoAcknowledgedEdit(t *testing.T) {
	t.Parallel()
	f := start(t, options{})
	var acknowledged, abandoned sync.Map
	var wg sync.WaitGroup
	for i := range 50 {
		wg.Go(func() {
			random := rand.New(rand.NewPCG(1, uint64(i)))
			for round := range 3 {
				s, name := f.connect(), fmt.Sprintf("<name>%d-%d</name>", i, round)
				for f.call(s, `<lock><target><candidate/></target></lock>`) == "lock-denied" {
					time.Sleep(time.Duration(random.IntN(20)) * time.Millisecond)
				}
				f.expect(s, edit("candidate", "<item>"+name+"</item>"), "<ok/>")
				if random.IntN(3) == 0 {
					abandoned.Store(name, true)
				} else {
					f.expect(s, "<commit/>", "<ok/>")
					acknowledged.Store(name, true)
				}
				if random.IntN(2) == 0 {
					_ = s.Close()
				}
				s.Abort()
			}
		})
	}
	wg.Wait()
	f.awaitSessions(0)
	running := f.call(f.connect(), getRunning)
	for names, want := range map[*sync.Map]bool{&acknowledged: true, &abandoned: false} {
		for name := range names.Range {
			if strings.Contains(running, fmt.Sprint(name)) != want {
				t.Errorf("%s: in running is %v", name, !want)
			}
		}
	}
}

// keyedReads returns a function that plays n keyed reads on a list of the given size.
func keyedReads(tb testing.TB, size int) func(n int) {
	f := start(tb, options{})
	var items strings.Builder
	for i := range size {
		items.WriteString(item(fmt.Sprint(i), "v"))
	}
	f.expect(f.connect(), edit("running", items.String()), "<ok/>")
	const request = `<rpc xmlns="` + client.Namespace + `" message-id="1"><get-config><source><running/></source>` +
		`<filter><item xmlns="urn:test"><name>5</name></item></filter></get-config></rpc>]]>]]>`
	return func(n int) {
		if got := strings.Count(f.play(hello10+strings.Repeat(request, n)), "<name>"); got != n {
			tb.Fatalf("%d entries in %d replies", got, n)
		}
	}
}

func TestKeyedReadIsCheap(t *testing.T) {
	const reads, budget = 200, 100
	read := keyedReads(t, 5000)
	if got := testing.AllocsPerRun(3, func() { read(reads) }) / reads; got > budget {
		t.Errorf("%.0f allocations for each read, want at most %d", got, budget)
	}
}

func BenchmarkKeyedRead(b *testing.B) {
	read := keyedReads(b, 100_000)
	b.ReportAllocs()
	b.ResetTimer()
	read(b.N)
}

// BenchmarkSmallEdit edits the candidate, so that the disk does not hide the cost of a request.
func BenchmarkSmallEdit(b *testing.B) {
	f := start(b, options{})
	var requests strings.Builder
	for i := range b.N {
		change := edit("candidate", item("a", fmt.Sprint(i)))
		requests.WriteString(`<rpc xmlns="` + client.Namespace + `" message-id="1">` + change + `</rpc>]]>]]>`)
	}
	b.ReportAllocs()
	b.ResetTimer()
	if got := strings.Count(f.play(hello10+requests.String()), "<ok/>"); got != b.N {
		b.Fatalf("%d of %d edits succeeded", got, b.N)
	}
}

// FuzzRequest checks that any message gets one well-formed reply in ASCII,
// without a panic, and leaves the session usable.
func FuzzRequest(f *testing.F) {
	for _, operation := range []string{
		getRunning, edit("candidate", item("é", "1")), `<get><filter type="xpath" select="//*"/></get>`,
		`<get-data><datastore>operational</datastore><origin-filter>system</origin-filter>` +
			`<max-depth>2</max-depth></get-data>`,
		`<compare><source>running</source><target>operational</target><all/><report-origin/></compare>`,
		`<copy-config><target><candidate/></target><source><config/></source></copy-config>`,
		`<get-schema><identifier>test</identifier></get-schema>`, `<validate><source/></validate>`, `<a b=`,
		`<action><chassis><card><shelf>a</shelf><slot>1</slot><reset>` +
			`<delay>1</delay></reset></card></chassis></action>`,
	} {
		f.Add(`<rpc message-id="1" xmlns:p="urn:p" p:a="b">` + operation + `</rpc>`)
	}
	server := start(f, options{})
	f.Fuzz(func(t *testing.T, message string) {
		if strings.Contains(message+"]]>", "]]>]]>") || strings.Contains(message, "close-session") ||
			strings.Contains(message, "subscription") {
			t.Skip("the number of messages would differ")
		}
		out := server.play(hello10 + message + `]]>]]><rpc message-id="last"><discard-changes/></rpc>]]>]]>`)
		replies := strings.Split(out, "]]>]]>")
		if len(replies) != 3 || !strings.Contains(replies[1], "<ok/>") || strings.Contains(out, "internal error;") ||
			strings.ContainsFunc(out, func(r rune) bool { return r > '~'+1 }) {
			t.Fatalf("got %s", out)
		}
		for decoder := xml.NewDecoder(strings.NewReader(replies[0])); ; {
			if _, err := decoder.Token(); errors.Is(err, io.EOF) {
				return
			} else if err != nil {
				t.Fatalf("%v in %s", err, replies[0])
			}
		}
	})
}
