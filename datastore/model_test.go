package datastore

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

const modelHistory = 4

// A model is the datastores as plain strings, for sessions 0 and 1.
type model struct {
	configs         []string // running after each commit; the first is before any
	dirty           bool
	candidate, base string
	locks           map[Name]int
	pending         bool
	owner           int
	before          string
}

func (m *model) running() string { return m.configs[len(m.configs)-1] }

func (m *model) get(name Name) string {
	if name == Candidate && m.dirty {
		return m.candidate
	}
	return m.running()
}

func (m *model) commit(config string) {
	if config != m.running() {
		m.configs = append(m.configs, config)
	}
}

func (m *model) mayWrite(who int, name Name) bool {
	holder, locked := m.locks[name]
	return (!locked || holder == who) && (name != Running || !m.pending || m.owner == who)
}

func (m *model) unlock(name Name) {
	delete(m.locks, name)
	m.dirty = m.dirty && name != Candidate
}

func (m *model) revert() {
	if m.pending {
		m.commit(m.before)
	}
	m.pending = false
}

// commitWith follows a commit that was allowed.
func (m *model) commitWith(who int, config string, confirmed bool) {
	if !m.pending {
		m.before = m.running()
	}
	m.pending, m.owner = confirmed, who
	m.commit(config)
}

func valid(config string) bool { return !strings.Contains(config, "invalid") }

func merged(config, item string) string {
	items := strings.Fields(config)
	if i := slices.IndexFunc(items, func(old string) bool { return old[0] == item[0] }); i >= 0 {
		items[i] = item
	} else {
		items = append(items, item)
	}
	return strings.Join(items, " ")
}

// machine drives the datastores and the model together. Rapid calls its exported methods.
type machine struct {
	r *rig
	m model
}

func (x *machine) session(t *rapid.T) (int, *Session) {
	who := rapid.IntRange(0, 1).Draw(t, "session")
	return who, []*Session{x.r.alice, x.r.bob}[who]
}

func drawTarget(t *rapid.T) Name {
	return rapid.SampledFrom([]Name{Running, Candidate}).Draw(t, "target")
}

func drawItem(t *rapid.T, name string) string {
	// The long value makes snapshots and pruning happen within a run.
	values := []string{"1", "2", strings.Repeat("x", 100_000), "invalid"}
	return name + "=" + values[rapid.IntRange(0, 3).Draw(t, "value")]
}

// agree checks that an operation succeeded just if the model allows it.
func agree(t *rapid.T, err error, allowed bool) bool {
	t.Helper()
	if (err == nil) != allowed {
		t.Fatalf("got %v, but allowed is %v", err, allowed)
	}
	return allowed
}

func (x *machine) Edit(t *rapid.T) {
	who, s := x.session(t)
	m, target := &x.m, drawTarget(t)
	item := drawItem(t, rapid.SampledFrom([]string{"a", "b", "c"}).Draw(t, "name"))
	config := merged(m.get(target), item)
	if !agree(t, x.r.set(s, target, item), m.mayWrite(who, target) && (target == Candidate || valid(config))) {
		return
	}
	if target == Running {
		m.commit(config)
	} else if config != m.get(Candidate) {
		if !m.dirty {
			m.base = m.running()
		}
		m.candidate, m.dirty = config, config != m.base
	}
}

func (x *machine) Replace(t *rapid.T) {
	who, s := x.session(t)
	names := rapid.Permutation([]string{"a", "b", "c", "d"}).Draw(t, "order")[:rapid.IntRange(0, 4).Draw(t, "count")]
	config := ""
	for _, name := range names {
		config = merged(config, name+"=1")
	}
	if agree(t, s.Replace(Running, x.r.config(config), EditOptions{}), x.m.mayWrite(who, Running)) {
		x.m.commit(config)
	}
}

func commitOptions(confirmed bool) CommitOptions {
	if confirmed {
		return CommitOptions{Confirmed: true, Timeout: time.Hour, Comment: "why"}
	}
	return CommitOptions{Comment: "why"}
}

func (x *machine) Commit(t *rapid.T) {
	who, s := x.session(t)
	m, confirmed := &x.m, rapid.Bool().Draw(t, "confirmed")
	config := m.get(Candidate)
	current := !m.dirty || m.base == m.running() || config == m.running()
	err := s.Commit(commitOptions(confirmed))
	if agree(t, err, m.mayWrite(who, Running) && m.mayWrite(who, Candidate) && current && valid(config)) {
		m.commitWith(who, config, confirmed)
		m.dirty = false
	}
}

func (x *machine) Rollback(t *rapid.T) {
	who, s := x.session(t)
	m, confirmed := &x.m, rapid.Bool().Draw(t, "confirmed")
	back := rapid.IntRange(0, len(m.configs)-1).Draw(t, "back")
	id := len(m.configs) - 1 - back
	if agree(t, s.Rollback(uint64(id), CommitOptions{Confirmed: confirmed}),
		m.mayWrite(who, Running) && back <= modelHistory) {
		m.commitWith(who, m.configs[id], confirmed)
	}
}

func (x *machine) Cancel(t *rapid.T) {
	if who, s := x.session(t); agree(t, s.CancelCommit(""), x.m.pending && x.m.mayWrite(who, Running)) {
		x.m.revert()
	}
}

func (x *machine) Discard(t *rapid.T) {
	if who, s := x.session(t); agree(t, s.Discard(), x.m.mayWrite(who, Candidate)) {
		x.m.dirty = false
	}
}

func (x *machine) LockOrUnlock(t *rapid.T) {
	who, s := x.session(t)
	m, target := &x.m, drawTarget(t)
	if holder, locked := m.locks[target]; locked {
		if agree(t, s.Unlock(target), holder == who) {
			m.unlock(target)
		}
	} else if agree(t, s.Lock(target), m.mayWrite(who, target) && (target == Running || !m.dirty)) {
		m.locks[target] = who
	}
}

func (x *machine) Disconnect(*rapid.T) {
	x.r.alice.Close()
	x.r.alice = x.r.session("alice", 1)
	if x.m.owner == 0 {
		x.m.revert()
	}
	for name, holder := range x.m.locks {
		if holder == 0 {
			x.m.unlock(name)
		}
	}
}

func (x *machine) Restart(t *rapid.T) {
	history, id := x.r.History(), x.r.CommitID()
	x.r.restart()
	if x.r.CommitID() == id && !slices.Equal(x.r.History(), history) {
		t.Fatalf("the history was %v and is %v", history, x.r.History())
	}
	x.m.revert()
	x.m.locks, x.m.dirty = map[Name]int{}, false
}

func (x *machine) Check(t *rapid.T) {
	x.r.want(Running, x.m.running())
	x.r.want(Candidate, x.m.get(Candidate))
	id := len(x.m.configs) - 1
	for r, err := range x.r.bob.Revisions() {
		check(t, err)
		if r.ID != uint64(id) || text(r.New) != x.m.configs[id] || text(r.Old) != x.m.configs[id-1] {
			t.Fatalf("commit %d of the history is wrong", id)
		}
		id--
	}
	if want := max(0, len(x.m.configs)-1-modelHistory); id != want {
		t.Fatalf("the history goes back to %d, want %d", id, want)
	}
}

func TestAgainstModel(t *testing.T) {
	parent, sch, run := t.TempDir(), compile(t, testModule), 0
	rapid.Check(t, func(t *rapid.T) {
		run++
		r := &rig{t: t, dir: fmt.Sprint(parent, "/", run), sch: sch, options: Options{History: modelHistory}}
		r.open()
		defer func() { check(t, r.Close()); check(t, os.RemoveAll(r.dir)) }()
		t.Repeat(rapid.StateMachineActions(&machine{r: r, m: model{configs: []string{""}, locks: map[Name]int{}}}))
	})
}
