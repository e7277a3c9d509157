package router

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/memory"
	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

var errInjected = errors.New("injected")

// A faultyBackend fails its calls from the first to the last, counted from arm.
// A batch that fails gets halfway.
type faultyBackend struct {
	*memory.Backend

	mu                 sync.Mutex
	calls, first, last int
}

// arm returns how many calls there were since the last time.
func (b *faultyBackend) arm(first, last int) (calls int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	calls, b.calls, b.first, b.last = b.calls, 0, first, last
	return calls
}

func (b *faultyBackend) fails() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.calls++
	return b.first <= b.calls && b.calls <= b.last
}

func (b *faultyBackend) Write(writes []dataplane.Write) {
	done := len(writes)
	if b.fails() {
		done /= 2
	}
	b.Backend.Write(writes[:done])
	for i := done; i < len(writes); i++ {
		writes[i].Err = errInjected
	}
}

func (b *faultyBackend) Read(entries []dataplane.Entry) ([]dataplane.Held, error) {
	if b.fails() {
		return nil, errInjected
	}
	return b.Backend.Read(entries)
}

// A faultRig is the real commit, from the datastores to a faulty kernel.
type faultRig struct {
	*testing.T
	backend *faultyBackend
	stores  *datastore.Datastores
	session *datastore.Session
}

func (r faultRig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func newFaultRig(t *testing.T, s *schema.Schema) faultRig {
	r := faultRig{T: t, backend: &faultyBackend{Backend: memory.New(memory.Options{})}}
	router, err := New(s, r.backend, Options{})
	r.check(err)
	r.stores, err = datastore.Open(t.TempDir(), s, datastore.Options{Hook: router})
	r.check(err)
	t.Cleanup(func() { router.Close(); r.check(r.stores.Close()) })
	r.session = r.stores.NewSession(datastore.Author{Recovery: true})
	return r
}

func (r faultRig) commit(config *tree.Node) error {
	return r.session.Replace(datastore.Running, config, datastore.EditOptions{})
}

// settled returns what the kernel holds once every retry has had its time.
func (r faultRig) settled() string {
	time.Sleep(time.Minute)
	return r.kernel()
}

// kernel leaves out the size of the label table, which only grows.
func (r faultRig) kernel() string {
	return r.backend.Dump().Without(dataplane.PlatformLabels(0).Key()).String()
}

func (r faultRig) same(what, want, got string) {
	r.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		r.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

// TestEveryStepOfACommitMayFail turns one example into another, and fails each
// read and write in turn: once, and then for as long as the undo lasts.
func TestEveryStepOfACommitMayFail(t *testing.T) {
	t.Parallel()
	s := loadSchema(t)
	configs := map[string]*tree.Node{"nothing": tree.Empty(s.Root())}
	for _, name := range []string{"srv6-l3vpn", "sr-mpls-l3vpn"} {
		doc, err := codec.ReadFile("../../../examples/"+name+"/pe1.xml", s)
		if err == nil {
			configs[name], err = tree.Apply(configs["nothing"], doc.Edit, tree.OpMerge)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	for _, pair := range [][2]string{
		{"nothing", "srv6-l3vpn"}, {"srv6-l3vpn", "sr-mpls-l3vpn"}, {"sr-mpls-l3vpn", "nothing"},
	} {
		t.Run(pair[0]+" to "+pair[1], func(t *testing.T) {
			t.Parallel()
			synctest.Test(t, func(t *testing.T) { newFaultRig(t, s).sweep(configs[pair[0]], configs[pair[1]]) })
		})
	}
}

func (r faultRig) sweep(from, to *tree.Node) {
	r.check(r.commit(from))
	before := r.settled()
	r.backend.arm(0, 0)
	r.check(r.commit(to))
	steps := r.backend.arm(0, 0)
	after := r.settled()

	var refused, notUndone int
	for step := 1; step <= steps; step++ {
		for _, last := range []int{step, step + 1000} {
			what := fmt.Sprintf("failing calls %d to %d", step, last)
			r.check(r.commit(from))
			r.same("before "+what, before, r.settled())

			r.backend.arm(step, last)
			err := r.commit(to)
			wantConfig, wantKernel := to, after
			if err != nil {
				wantConfig, wantKernel = from, before
				refused++
			}
			if slices.ContainsFunc(tree.AsErrors(err), func(e *tree.Error) bool {
				return e.Tag == tree.TagRollbackFailed
			}) {
				notUndone++
			} else if err != nil {
				r.same(fmt.Sprintf("%s: at the error %v", what, err), before, r.kernel())
			}
			if running, _ := r.stores.Get(datastore.Running); !tree.Equal(running, wantConfig) {
				r.Fatalf("%s: running does not match the answer %v", what, err)
			}
			r.backend.arm(0, 0)
			r.same(fmt.Sprintf("%s: a while after %v", what, err), wantKernel, r.settled())
		}
	}
	r.Logf("%d steps, %d refusals, %d failed undos", steps, refused, notUndone)
	if refused < steps/2 || notUndone == 0 {
		r.Error("the faults had too little effect")
	}
}
