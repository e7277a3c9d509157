package datastore

import (
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/fstest"

	"github.com/srconfd/srconfd/datastore/internal/store"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

const testModule = `module m { yang-version 1.1; namespace "urn:m"; prefix m;
  list item { key name; ordered-by user;
    leaf name { type string; }
    leaf value { type string; must ". != 'invalid'"; }
    leaf hits { type uint32; config false; }
  }
}`

type failer interface {
	Helper()
	Fatal(...any)
	Fatalf(string, ...any)
}

func check(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// wantRefusal checks the tag of an error, and that its message has the given words.
func wantRefusal(t failer, err error, tag tree.Tag, words ...string) {
	t.Helper()
	refusal, ok := errors.AsType[*tree.Error](err)
	if !ok || refusal.Tag != tag {
		t.Fatalf("got %#v (%v), want %s", refusal, err, tag)
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			t.Fatalf("%q lacks %q", err, word)
		}
	}
}

func compile(t failer, text string) *schema.Schema {
	t.Helper()
	s, err := schema.Compile(fstest.MapFS{"m.yang": {Data: []byte(text)}}, schema.Options{})
	check(t, err)
	return s
}

func itemSchema(root *schema.Node) (list, name, value, hits *schema.Node) {
	list = root.ChildrenNamed("item")[0]
	return list, list.Children()[0], list.Children()[1], list.Children()[2]
}

// text shows a root as "a=1 b=2".
func text(root *tree.Node) string {
	list, name, value, _ := itemSchema(root.Schema())
	var items []string
	for item := range root.List(list).All() {
		items = append(items, item.Leaf(name).String()+"="+item.Leaf(value).String())
	}
	return strings.Join(items, " ")
}

// kernel is a Hook that, like the real one, holds a lock from Plan to Publish or Abort.
type kernel struct {
	mu     sync.Mutex
	ledger Ledger
	holds  *tree.Node
	plans  []Change
	// trap, if set, runs at the start of each step and may fail, panic or block.
	trap func(step string) error
}

func (k *kernel) step(name string) error {
	if k.trap == nil {
		return nil
	}
	return k.trap(name)
}

func (k *kernel) Start(running *tree.Node, ledger Ledger) error {
	k.holds, k.ledger = running, ledger
	return k.step("start")
}

func (k *kernel) Plan(c Change) (Plan, error) {
	if err := k.step("plan"); err != nil {
		return nil, err
	}
	k.mu.Lock()
	k.plans = append(k.plans, c)
	return kernelPlan{k, c}, nil
}

type kernelPlan struct {
	k *kernel
	c Change
}

func (p kernelPlan) Preview() []string { return []string{"install " + text(p.c.New)} }

func (p kernelPlan) Apply() error {
	p.k.holds = p.c.New
	return p.k.step("apply")
}

func (p kernelPlan) Records() []Record {
	_ = p.k.step("records")
	return []Record{{Table: "t", Key: "config", Value: []byte(text(p.c.New))}}
}

func (p kernelPlan) Publish() {
	defer p.k.mu.Unlock()
	_ = p.k.step("publish")
}

func (p kernelPlan) Abort() error {
	defer p.k.mu.Unlock()
	p.k.holds = p.c.Old
	return p.k.step("abort")
}

// A rig is datastores with a kernel, two sessions, and a disk that can be made to fail.
type rig struct {
	*Datastores
	t          failer
	dir        string
	sch        *schema.Schema
	options    Options
	kernel     *kernel
	alice, bob *Session
	events     []string
	fatal      []error
	diskFull   atomic.Bool
	syncFails  atomic.Bool
}

func newRig(tb testing.TB, opts Options) *rig {
	tb.Helper()
	r := &rig{t: tb, dir: tb.TempDir(), sch: compile(tb, testModule), options: opts}
	r.open()
	tb.Cleanup(func() { check(tb, r.Close()) })
	return r
}

func (r *rig) open() {
	r.t.Helper()
	r.kernel = &kernel{}
	opts := r.options
	opts.Hook = r.kernel
	opts.OnFatal = func(err error) { r.fatal = append(r.fatal, err) }
	opts.OnConfirm = func(e ConfirmEvent) { r.events = append(r.events, e.Kind.String()) }
	if opts.OnCommit == nil {
		opts.OnCommit = func(e CommitEvent) { r.events = append(r.events, fmt.Sprint(e.Datastore, "#", e.ID)) }
	}
	var err error
	r.Datastores, err = open(r.dir, r.sch, opts, store.Options{Disk: func(write func() error) error {
		switch {
		case r.diskFull.Load():
			return &fs.PathError{Op: "write", Path: store.FileName, Err: syscall.ENOSPC}
		case r.syncFails.Load():
			return errors.Join(write(), syscall.EIO)
		}
		return write()
	}})
	check(r.t, err)
	r.alice, r.bob = r.session("alice", 1), r.session("bob", 2)
}

func (r *rig) session(user string, id uint32) *Session {
	return r.NewSession(Author{
		User: user, Session: id, Local: "192.0.2.1:830", Remote: "192.0.2.2:" + strconv.Itoa(int(id)),
	})
}

func (r *rig) restart() {
	r.t.Helper()
	check(r.t, r.Close())
	r.open()
}

func (r *rig) item(item string) *tree.Node {
	list, name, value, _ := itemSchema(r.sch.Root())
	n, v, _ := strings.Cut(item, "=")
	b := tree.Build(list)
	b.Set(name, schema.StringValue(n))
	b.Set(value, schema.StringValue(v))
	return b.Node()
}

// config is the inverse of text.
func (r *rig) config(items string) *tree.Node {
	b := tree.Build(r.sch.Root())
	for item := range strings.FieldsSeq(items) {
		b.Add(r.item(item))
	}
	return b.Node()
}

func (r *rig) merge(items string) *tree.Edit {
	return &tree.Edit{Schema: r.sch.Root(), Node: r.config(items)}
}

// set merges items into a datastore.
func (r *rig) set(s *Session, target Name, items string) error {
	return s.Edit(target, r.merge(items), EditOptions{})
}

func (r *rig) want(name Name, items string) {
	r.t.Helper()
	root, err := r.Get(name)
	check(r.t, err)
	if got := text(root); got != items {
		r.t.Fatalf("%s = %q, want %q", name, got, items)
	}
	if name == Running && text(r.kernel.holds) != items {
		r.t.Fatalf("the kernel holds %q, want %q", text(r.kernel.holds), items)
	}
}

func (r *rig) wantEvents(events string) {
	r.t.Helper()
	if got := strings.Join(r.events, " "); got != events {
		r.t.Fatalf("events = %q, want %q", got, events)
	}
}
