package datastore

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

func at(step string, do func() error) func(string) error {
	return func(current string) error {
		if current == step {
			return do()
		}
		return nil
	}
}

func TestFailedCommitLeavesNoTrace(t *testing.T) {
	refuse := func() error { return tree.Errorf(tree.TagInvalidValue, nil, "label in use") }
	crash := func() error { panic("bug") }
	for name, tc := range map[string]struct {
		value    string
		trap     func(string) error
		diskFull bool
		tag      tree.Tag
	}{
		"invalid":          {value: "invalid", tag: tree.TagOperationFailed},
		"plan refuses":     {trap: at("plan", refuse), tag: tree.TagInvalidValue},
		"kernel refuses":   {trap: at("apply", refuse), tag: tree.TagInvalidValue},
		"panic in plan":    {trap: at("plan", crash), tag: tree.TagOperationFailed},
		"panic in apply":   {trap: at("apply", crash), tag: tree.TagOperationFailed},
		"panic in records": {trap: at("records", crash), tag: tree.TagOperationFailed},
		"disk full":        {diskFull: true, tag: tree.TagResourceDenied},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, Options{})
			check(t, r.set(r.alice, Running, "a=1"))
			check(t, r.set(r.alice, Candidate, "b="+tc.value))
			r.kernel.trap = tc.trap
			r.diskFull.Store(tc.diskFull)
			wantRefusal(t, r.alice.Commit(CommitOptions{Confirmed: true}), tc.tag)
			r.want(Running, "a=1")
			r.want(Candidate, "a=1 b="+tc.value)

			r.kernel.trap = nil
			r.diskFull.Store(false)
			check(t, r.set(r.bob, Running, "c=3"))
			r.wantEvents("running#1 running#2")
			r.restart()
			r.want(Running, "a=1 c=3")
		})
	}
}

func TestFailedUndoIsNamed(t *testing.T) {
	r := newRig(t, Options{})
	r.kernel.trap = at("abort", func() error { return errors.New("label 16 is stuck") })
	r.diskFull.Store(true)
	errs := tree.AsErrors(r.set(r.alice, Running, "a=1"))
	if len(errs) != 2 {
		t.Fatalf("got %v", errs)
	}
	wantRefusal(t, errs[0], tree.TagResourceDenied, "disk is full")
	wantRefusal(t, errs[1], tree.TagRollbackFailed, "label 16 is stuck")
}

func TestUnknownOutcomeIsFatal(t *testing.T) {
	for name, tc := range map[string]struct {
		arrange func(*rig)
		after   string
	}{
		"sync fails":       {func(r *rig) { r.syncFails.Store(true) }, "a=1"},
		"panic in publish": {func(r *rig) { r.kernel.trap = at("publish", func() error { panic("bug") }) }, "a=1"},
		"the hook's own sync fails": {func(r *rig) {
			r.syncFails.Store(true)
			r.kernel.trap = at("apply", func() error {
				return errors.New(r.kernel.ledger.Write([]Record{{Table: "claims", Key: "mtu"}}).Error())
			})
		}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, Options{})
			tc.arrange(r)
			for _, err := range []error{r.set(r.alice, Running, "a=1"), r.bob.Lock(Running)} {
				if !errors.Is(err, ErrOutcomeUnknown) || len(r.fatal) != 1 {
					t.Fatalf("got %v and %d fatal reports", err, len(r.fatal))
				}
			}
			r.syncFails.Store(false)
			r.restart()
			r.want(Running, tc.after)
		})
	}
}

func TestPanickingObserverDoesNotFailTheCommit(t *testing.T) {
	r := newRig(t, Options{OnCommit: func(CommitEvent) { panic("bug") }})
	check(t, r.set(r.alice, Running, "a=1"))
	r.want(Running, "a=1")
}

func TestCommitOfNothingMakesNothing(t *testing.T) {
	r := newRig(t, Options{})
	check(t, r.set(r.alice, Running, "a=1 b=2"))
	r.diskFull.Store(true)
	check(t, r.set(r.alice, Running, "a=1"))
	check(t, r.alice.Replace(Running, r.config("a=1 b=2"), EditOptions{}))
	check(t, r.alice.Commit(CommitOptions{}))
	r.wantEvents("running#1")
	if len(r.kernel.plans) != 1 || len(r.History()) != 1 {
		t.Errorf("%d plans, history %v", len(r.kernel.plans), r.History())
	}
}

func TestDryRunsCheckEverythingAndChangeNothing(t *testing.T) {
	r := newRig(t, Options{})
	r.diskFull.Store(true)
	for name, try := range map[string]func(items string) error{
		"test-only on running": func(items string) error {
			return r.alice.Edit(Running, r.merge(items), EditOptions{TestOnly: true})
		},
		"test-only on candidate": func(items string) error {
			return r.alice.Edit(Candidate, r.merge(items), EditOptions{TestOnly: true})
		},
		"validate config": func(items string) error { return r.alice.ValidateConfig(r.config(items)) },
		"preview edit": func(items string) error {
			_, err := r.alice.PreviewEdit(r.merge(items), tree.OpMerge)
			return err
		},
		"validate candidate": func(items string) error {
			check(t, r.set(r.alice, Candidate, items))
			return errors.Join(r.alice.Validate(Candidate), r.alice.Discard())
		},
	} {
		t.Log(name)
		r.kernel.trap = at("apply", func() error { t.Error("applied"); return nil })
		check(t, try("a=1"))
		wantRefusal(t, try("a=invalid"), tree.TagOperationFailed, "item[name='a']/value")
		r.kernel.trap = at("plan", func() error { return tree.Errorf(tree.TagInvalidValue, nil, "collision") })
		wantRefusal(t, try("a=1"), tree.TagInvalidValue, "collision")
		r.want(Running, "")
		r.want(Candidate, "")
	}
	r.wantEvents("")
}

func TestReadsDoNotWaitForACommit(t *testing.T) {
	r := newRig(t, Options{})
	check(t, r.set(r.alice, Running, "a=1"))
	// The reads run inside the commit, so one that took the writer's lock would hang.
	r.kernel.trap = at("apply", func() error {
		for _, name := range []Name{Running, Candidate, Intended, Operational} {
			if root, err := r.bob.Get(name); err != nil || text(root) != "a=1" {
				t.Errorf("%s = %q, %v", name, text(root), err)
			}
		}
		_, pending := r.Pending()
		_, err := r.bob.Revision(1)
		if pending || len(r.History()) != 1 || len(r.Locks()) != 0 {
			t.Error("the commit shows before it is published")
		}
		r.bob.Close()
		return err
	})
	check(t, r.set(r.alice, Running, "a=2"))
}

// hideSecrets keeps bob from reading the item "secret" and from writing the value "forbidden".
type hideSecrets struct{}

func (hideSecrets) AuthorizeWrite(who Author, _, _, after *tree.Node) error {
	if who.User != "alice" && strings.Contains(text(after), "forbidden") {
		return tree.Errorf(tree.TagAccessDenied, nil, "denied")
	}
	return nil
}

func (hideSecrets) Readable(who Author, _, root *tree.Node) *tree.Node {
	if who.User == "alice" {
		return root
	}
	list, _, _, _ := itemSchema(root.Schema())
	b := tree.Rebuild(root)
	b.DeleteEntry(list, tree.KeyOf(schema.StringValue("secret")))
	return b.Node()
}

func TestEveryWriteIsAuthorized(t *testing.T) {
	r := newRig(t, Options{Authorizer: hideSecrets{}, DistinctStartup: true})
	check(t, r.set(r.alice, Running, "a=forbidden"))
	check(t, r.set(r.alice, Running, "a=1"))
	check(t, r.set(r.alice, Candidate, "a=forbidden"))
	_, previewErr := r.bob.Preview(Candidate)
	_, rollbackErr := r.bob.PreviewRollback(1)
	for _, err := range []error{
		r.set(r.bob, Running, "b=forbidden"), r.set(r.bob, Candidate, "b=forbidden"),
		r.set(r.bob, Startup, "b=forbidden"),
		r.bob.Edit(Running, r.merge("b=forbidden"), EditOptions{TestOnly: true}),
		r.bob.Commit(CommitOptions{}), r.bob.Copy(Startup, Candidate), r.bob.Rollback(1, CommitOptions{}),
		previewErr, rollbackErr,
	} {
		wantRefusal(t, err, tree.TagAccessDenied)
	}
	r.want(Running, "a=1")
}

func TestPreviewAndHistoryObeyReadRules(t *testing.T) {
	r := newRig(t, Options{Authorizer: hideSecrets{}})
	check(t, r.set(r.alice, Running, "a=1 secret=x"))
	running, err := r.bob.Get(Running)
	check(t, err)
	first, err := r.bob.Revision(1)
	check(t, err)
	if text(running) != "a=1" || text(first.New) != "a=1" {
		t.Errorf("bob reads %q, and %q in the history", text(running), text(first.New))
	}
	p, err := r.bob.PreviewEdit(r.merge("a=2"), tree.OpReplace)
	if err != nil || text(p.Old) != "a=1" || text(p.New) != "a=2" || !p.Withheld || p.Commands != nil {
		t.Errorf("a change to what bob cannot read gave %+v, %v", p, err)
	}
	p, err = r.bob.PreviewEdit(r.merge("a=2"), tree.OpMerge)
	if err != nil || p.Withheld || len(p.Commands) != 1 {
		t.Errorf("a change that bob can read gave %+v, %v", p, err)
	}
}

type providerFunc func(*tree.Node) *tree.Node

func (f providerFunc) State(config *tree.Node) *tree.Node { return f(config) }

func TestOperationalMergesProviders(t *testing.T) {
	provide := func(item string) StateProvider {
		return providerFunc(func(config *tree.Node) *tree.Node {
			list, name, _, hits := itemSchema(config.Schema())
			entry, root := tree.Build(list), tree.Build(config.Schema())
			entry.Set(name, schema.StringValue(item))
			entry.Set(hits, schema.UintValue(7))
			root.Add(entry.Node())
			return root.Node()
		})
	}
	r := newRig(t, Options{
		Providers: []StateProvider{provide("a"), providerFunc(func(*tree.Node) *tree.Node { return nil })},
	})
	r.AddProvider(provide("found"))
	check(t, r.set(r.alice, Running, "a=1"))
	r.want(Operational, "a=1 found=")
	r.want(Intended, "a=1")
	root, err := r.Get(Operational)
	check(t, err)
	list, _, _, hits := itemSchema(root.Schema())
	a, found := root.List(list).Get(r.item("a").Key()), root.List(list).Get(r.item("found").Key())
	if a.Leaf(hits).Uint() != 7 || a.Origin() == tree.System || found.Origin() != tree.System {
		t.Errorf("a has %v hits and origin %v; found has origin %v", a.Leaf(hits), a.Origin(), found.Origin())
	}
}

// Each session adds one to a shared counter under the lock, so a lost update shows in the total.
func TestConcurrentSessionsLoseNothing(t *testing.T) {
	r := newRig(t, Options{History: 5})
	check(t, r.set(r.alice, Running, "n=0"))
	const sessions, rounds = 16, 10
	var wg sync.WaitGroup
	for id := range uint32(sessions) {
		wg.Go(func() {
			for done := 0; done < rounds; {
				s := r.session("user", id+10)
				if s.Lock(Candidate) == nil {
					root, getErr := s.Get(Candidate)
					n, parseErr := strconv.Atoi(strings.TrimPrefix(text(root), "n="))
					if err := errors.Join(getErr, parseErr, r.set(s, Candidate, fmt.Sprint("n=", n+1)),
						s.Commit(CommitOptions{}),
						r.set(s, Candidate, "n=abandoned")); err != nil {
						t.Error(err)
					}
					done++
				}
				for _, err := range s.Revisions() {
					if err != nil {
						t.Error(err)
					}
				}
				s.Close()
			}
		})
	}
	wg.Wait()
	r.restart()
	r.want(Running, fmt.Sprint("n=", sessions*rounds))
}

func BenchmarkSmallCommit(b *testing.B) {
	for _, size := range []int{1000, 100_000} {
		b.Run(strconv.Itoa(size), func(b *testing.B) {
			r := &rig{sch: compile(b, testModule)}
			d, err := Open(b.TempDir(), r.sch, Options{})
			check(b, err)
			s := d.NewSession(Author{User: "alice"})
			var items strings.Builder
			for i := range size {
				fmt.Fprintf(&items, "%d=x ", i)
			}
			check(b, r.set(s, Running, items.String()))
			for i := 0; b.Loop(); i++ {
				check(b, r.set(s, Running, strconv.Itoa(i%size)+"="+strconv.Itoa(i)))
			}
			check(b, d.Close())
		})
	}
}
