package dataplane_test

import (
	"context"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel"
	"github.com/srconfd/srconfd/dataplane/memory"
	"github.com/srconfd/srconfd/internal/test/lab"
)

func prefix(s string) netip.Prefix { return netip.MustParsePrefix(s) }
func addr(s string) netip.Addr     { return netip.MustParseAddr(s) }

const isis dataplane.Protocol = 187

// A testbed is a kernel, and the other programs that use it.
type testbed interface {
	open() dataplane.Backend
	plug(link string) // adds a link that is up
	unplug(link string)
	rename(from, to string) // leaves the link up
	tamper(dataplane.Entry) // writes, with our mark
	remove(dataplane.Entry)
	foreign(dataplane.Entry) // writes as IS-IS
	snapshot() string
}

type memoryTestbed struct {
	t *testing.T
	*memory.Backend
}

func (w memoryTestbed) open() dataplane.Backend   { return w.Backend }
func (w memoryTestbed) plug(link string)          { w.AddLink(link) }
func (w memoryTestbed) unplug(link string)        { w.DeleteLink(link) }
func (w memoryTestbed) rename(from, to string)    { must(w.t, w.RenameLink(from, to)) }
func (w memoryTestbed) tamper(e dataplane.Entry)  { must(w.t, w.Tamper(e)) }
func (w memoryTestbed) remove(e dataplane.Entry)  { w.Delete(e.Key()) }
func (w memoryTestbed) foreign(e dataplane.Entry) { must(w.t, w.AddForeign(e, isis)) }
func (w memoryTestbed) snapshot() string {
	return w.Dump().Without(dataplane.PlatformLabels(0).Key()).String()
}

// kernelTestbed runs the commands that entries print, so it tests those too.
type kernelTestbed struct {
	t  *testing.T
	ns *lab.Namespace
}

func (w kernelTestbed) run(command string) string {
	w.t.Helper()
	words := strings.Fields(command)
	out, err := w.ns.Run(w.t.Context(), words[0], words[1:]...)
	must(w.t, err)
	return out
}

func (w kernelTestbed) open() dataplane.Backend {
	b, err := kernel.Open(kernel.Options{Namespace: w.ns.Path()})
	must(w.t, err)
	return b
}

func (w kernelTestbed) plug(link string)   { w.run("ip link add " + link + " up type dummy") }
func (w kernelTestbed) unplug(link string) { must(w.t, w.ns.DeleteLink(link)) }

// Before Linux 6.2 only a link that is down can be renamed.
func (w kernelTestbed) rename(from, to string) {
	must(w.t, w.ns.SetUp(from, false))
	w.run("ip link set " + from + " name " + to)
	must(w.t, w.ns.SetUp(to, true))
}

func (w kernelTestbed) write(e dataplane.Entry, protocol string) {
	w.t.Helper()
	if sysctl, ok := e.(dataplane.Sysctl); ok {
		name, value, _ := strings.Cut(strings.TrimPrefix(sysctl.String(), "sysctl -w "), "=")
		must(w.t, w.ns.Sysctl(name, value))
		return
	}
	command := strings.Replace(e.String(), " route add ", " route replace proto "+protocol+" ", 1)
	w.run(strings.Replace(command, " rule add ", " rule add protocol "+protocol+" ", 1))
}

func (w kernelTestbed) tamper(e dataplane.Entry)  { w.write(e, "220") }
func (w kernelTestbed) foreign(e dataplane.Entry) { w.write(e, "187") }

func (w kernelTestbed) remove(e dataplane.Entry) {
	if f, ok := e.(dataplane.Filter); ok {
		w.run("nft flush chain inet srconfd " + f.Chain.String())
		return
	}
	w.run(dataplane.Preview(dataplane.NewSet(e), dataplane.Set{})[0])
}

func (w kernelTestbed) snapshot() string {
	text, err := w.ns.Snapshot(w.t.Context())
	must(w.t, err)
	// The kernel keeps the rule that it adds with the first VRF.
	lines := slices.DeleteFunc(strings.Split(text, "\n"), func(line string) bool {
		return strings.Contains(line, "l3mdev")
	})
	return strings.Join(lines, "\n")
}

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func sameText(t failer, what, want, got string) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

type claimStore struct {
	claims map[string][]byte
	writes int
	err    error
}

func (s *claimStore) Load() (map[string][]byte, error) { return maps.Clone(s.claims), nil }

func (s *claimStore) Write(changes map[string][]byte) error {
	if s.err != nil {
		return s.err
	}
	s.writes++
	if s.claims == nil {
		s.claims = map[string][]byte{}
	}
	maps.Copy(s.claims, changes)
	maps.DeleteFunc(s.claims, func(_ string, value []byte) bool { return value == nil })
	return nil
}

// recorder notes the keys that are written.
type recorder struct {
	dataplane.Backend
	written []dataplane.Key
}

func (r *recorder) Write(writes []dataplane.Write) {
	for _, w := range writes {
		r.written = append(r.written, w.Entry.Key())
	}
	r.Backend.Write(writes)
}

// A rig is a reconciler on a testbed that has the links e1 and e2.
type rig struct {
	*testing.T
	testbed
	*dataplane.Reconciler
	backend *recorder
	store   claimStore
	repairs []dataplane.Repair
	facts   map[string]string // by key
}

func newRig(t *testing.T, w testbed) *rig {
	w.plug("e1")
	w.plug("e2")
	r := &rig{T: t, testbed: w}
	r.restart()
	t.Cleanup(r.stop)
	return r
}

func (r *rig) stop() {
	if r.backend != nil {
		r.Close()
		must(r, r.backend.Close())
		r.backend = nil
	}
}

func (r *rig) restart() {
	r.stop()
	r.backend, r.facts = &recorder{Backend: r.open()}, map[string]string{}
	var err error
	r.Reconciler, err = dataplane.NewReconciler(r.backend, dataplane.Options{Claims: &r.store})
	must(r, err)
}

// step does what a router does when it is woken.
func (r *rig) step() {
	note := func(key dataplane.Key, gone bool, text string) {
		r.facts[key.String()] = text
		if gone {
			delete(r.facts, key.String())
		}
	}
	for more := true; more; {
		facts := r.Drain(7)
		for _, f := range facts.Links {
			note(dataplane.Link{Name: f.Name}.Key(), f.Gone, dataplane.LinkUp{Link: f.Name, Up: f.Up}.String())
		}
		for _, f := range facts.Addresses {
			note(f.Key(), f.Gone, f.String())
		}
		for _, f := range facts.Routes {
			note(f.Key(), f.Gone, f.String()+" proto "+f.Protocol.String())
		}
		for _, f := range facts.Labels {
			note(f.Key(), f.Gone, f.String()+" proto "+f.Protocol.String())
		}
		more = facts.More
	}
	r.repairs = append(r.repairs, r.Repair()...)
}

// until steps whenever Wake delivers, and only then, until done holds.
func (r *rig) until(what string, done func() bool) {
	r.Helper()
	ctx, cancel := context.WithTimeout(r.Context(), 20*time.Second)
	defer cancel()
	for !done() {
		select {
		case <-r.Wake():
			r.step()
		case <-ctx.Done():
			r.Fatalf("gave up waiting for %s; problems: %v; facts: %q", what, r.problems(), r.facts)
		}
	}
}

func (r *rig) problems() (list []string) {
	for key, p := range r.Status().Problems() {
		list = append(list, key.String()+": "+p.Err.Error())
	}
	return list
}

// apply commits a set, all of which must be installed.
func (r *rig) apply(set dataplane.Set) {
	r.Helper()
	must(r, r.Apply(set))
	if list := r.problems(); list != nil {
		r.Fatalf("not installed: %q", list)
	}
}

// holds reports whether the back end has an entry, as far as its text shows.
func (r *rig) holds(e dataplane.Entry) bool {
	held, err := r.backend.Read([]dataplane.Entry{e})
	must(r, err)
	return held[0].Entry != nil && held[0].Entry.String() == e.String()
}

// quietly checks that f writes nothing.
func (r *rig) quietly(what string, f func()) {
	r.Helper()
	r.backend.written = nil
	f()
	if len(r.backend.written) > 0 {
		r.Fatalf("%s wrote %v", what, r.backend.written)
	}
}
