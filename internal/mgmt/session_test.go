package mgmt_test

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/filter"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/mgmt"
	"github.com/srconfd/srconfd/internal/mgmt/notify"
	"github.com/srconfd/srconfd/internal/mgmt/users"
)

func TestLocksAndKillSpanProtocols(t *testing.T) {
	t.Parallel()
	f := start(t, mgmt.Config{})
	var reasons []notify.Termination
	ann := caller("ann", users.Admin)
	ann.OnEnd = func(reason notify.Termination) { reasons = append(reasons, reason) }
	holder, other := f.open(ann), f.request("bob")
	check(t, holder.lock())

	_, err := other.edit(port("a"))
	wantRefusal(t, err, tree.TagInUse, `locked by user "ann" in session 1`)
	if !errors.Is(err, datastore.ErrLocked) {
		t.Errorf("%v has lost its cause", err)
	}
	wantRefusal(t, other.kill(other.ID()), tree.TagInvalidValue, "session 2 is this session")
	wantRefusal(t, other.kill(9), tree.TagInvalidValue, "there is no session 9")

	check(t, other.kill(holder.ID()))
	must(other.edit(port("a")))
	holder.End(notify.Dropped, nil)
	if !holder.Ended() || holder.Context().Err() == nil || fmt.Sprint(reasons) != "[killed]" {
		t.Errorf("ended: %v, context: %v, reasons: %v", holder.Ended(), holder.Context().Err(), reasons)
	}
	if err := holder.lock(); !errors.Is(err, mgmt.ErrEnded) {
		t.Errorf("a killed session's lock gave %v", err)
	}
	if !f.log.has("session=1 reason=killed by=2") {
		t.Error("the kill was not logged")
	}
}

func TestSessionLimit(t *testing.T) {
	t.Parallel()
	f := start(t, mgmt.Config{MaxSessions: 2})
	first := f.admin("ann")
	f.request("bob")
	extra := caller("cy", users.Admin)
	if _, err := f.Open(t.Context(), extra); err == nil || !strings.Contains(err.Error(), "limit of 2 sessions") {
		t.Errorf("a third session gave %v", err)
	}
	root := caller("root", users.Admin)
	root.Recovery = true
	rescue := f.open(root)
	check(t, rescue.kill(first.ID()))
	rescue.End(notify.Closed, nil)
	f.open(extra)
}

func TestUnknownSessionIsDenied(t *testing.T) {
	t.Parallel()
	for _, rules := range []string{"<write-default>permit</write-default>", "<enable-nacm>false</enable-nacm>"} {
		f := start(t, mgmt.Config{})
		ann, gone := f.admin("ann"), f.admin("bob")
		must(ann.edit(port("a") + "<nacm>" + rules + "</nacm>"))
		gone.End(notify.Closed, nil)
		for _, who := range []datastore.Author{gone.Author(), {User: "ann", Session: 9}, {User: "bob", Session: 1}} {
			s := f.Datastores().NewSession(who)
			if got := text(must(s.Get(datastore.Running))); got != "" {
				t.Errorf("with %s, %+v read %s", rules, who, got)
			}
			err := s.Edit(datastore.Running, parse(port("b")), datastore.EditOptions{})
			wantRefusal(t, err, tree.TagAccessDenied, "may not create")
			s.Close()
		}
	}
}

func TestSessionFollowsItsAccount(t *testing.T) {
	t.Parallel()
	f := start(t, mgmt.Config{})
	role, exists := users.Admin, true
	ann := mgmt.Caller{User: "ann", Role: func() (users.Role, bool) { return role, exists }}
	s := f.open(ann)
	check(t, s.lock())

	role = users.Monitor
	_, err := s.edit(port("a"))
	wantRefusal(t, err, tree.TagAccessDenied, "may not invoke edit-config")
	if !f.log.has("msg=denied user=ann address=local session=1 operation=edit-config") {
		t.Error("the denial was not logged")
	}

	exists = false
	if _, err := s.get(mgmt.Query{}); !errors.Is(err, mgmt.ErrEnded) || !s.Ended() {
		t.Errorf("a removed user's read gave %v", err)
	}
	if _, err := f.Open(t.Context(), ann); err == nil {
		t.Error("a removed user opened a session")
	}
	check(t, f.admin("bob").lock())
}

func TestNoOperationLeadsAroundARule(t *testing.T) {
	t.Parallel()
	f := start(t, mgmt.Config{})
	f.deny("all-of-netconf", "<module-name>ietf-netconf</module-name>")
	s := f.admin("ann")
	for operation, run := range map[string]func(mgmt.Call) error{
		"lock":            func(c mgmt.Call) error { return c.Lock(datastore.Running) },
		"kill-session":    func(c mgmt.Call) error { return c.Kill(1) },
		"discard-changes": mgmt.Call.Discard,
		"commit":          func(c mgmt.Call) error { return c.Confirm("") },
		"edit-config":     mgmt.Call.MayCommitEdit,
		"get-config": func(c mgmt.Call) error {
			_, err := c.Get(mgmt.Query{Source: datastore.Running})
			return err
		},
	} {
		wantRefusal(t, s.do("echo", run), tree.TagAccessDenied, "may not invoke "+operation+";")
	}
}

func TestGetAddsDefaultsThenHidesThenFilters(t *testing.T) {
	t.Parallel()
	f := start(t, mgmt.Config{})
	s := f.admin("ann")
	must(s.edit(port("a")))
	f.deny("secret", `<path xmlns:t="urn:test">/t:port/t:secret</path>`)
	for selection, want := range map[string]string{
		"/port[speed=1000]":       "<port><name>a</name><speed>1000</speed></port>",
		"/port[secret='hunter2']": "",
	} {
		if got := text(must(s.get(mgmt.Query{Defaults: mgmt.ReportAll, Filter: xpath(selection)}))); got != want {
			t.Errorf("%s gave %q, want %q", selection, got, want)
		}
	}
}

func TestCompareHidesWhatGetHides(t *testing.T) {
	t.Parallel()
	f := start(t, mgmt.Config{})
	s := f.admin("ann")
	must(s.edit(port("a")))
	f.deny("secret", `<path xmlns:t="urn:test">/t:port/t:secret</path><access-operations>read</access-operations>`)
	var edits []string
	check(t, s.do("compare", func(c mgmt.Call) error {
		change := parse("<port><name>a</name><speed>10</speed><secret>x</secret></port>")
		must(c.Edit(datastore.Candidate, change, datastore.EditOptions{}))
		q := mgmt.Comparison{Source: datastore.Running, Target: datastore.Candidate}
		for e := range must(c.Compare(q)).Edits() {
			edits = append(edits, e.Operation+" "+e.Target.Short())
		}
		q.Filter = new(xpath("/port[secret='x']"))
		if must(c.Compare(q)) != nil {
			t.Error("a filter matched what is hidden")
		}
		return nil
	}))
	if got, want := strings.Join(edits, ", "), "create /port[name='a']/speed"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestEditReturnsItsCommit(t *testing.T) {
	t.Parallel()
	f := start(t, mgmt.Config{})
	s := f.request("ann")
	if made := must(s.editIf(new(uint64(0)), port("a"))); made.ID != 1 || made.Author != s.Author() {
		t.Errorf("the first edit made %+v", made)
	}
	if made := must(s.edit(port("a"))); made.ID != 0 {
		t.Errorf("an edit that changes nothing made %+v", made)
	}
	_, err := s.editIf(new(uint64(0)), port("b"))
	wantRefusal(t, err, tree.TagOperationFailed, "the latest commit is 1, not 0")

	s.End(notify.Closed, nil)
	if !f.log.has("msg=commit user=ann") || f.log.has("session started") {
		t.Error("want the request's commit in the log, and not its session")
	}
}

func TestOneOfManyWinsAnExpectedCommit(t *testing.T) {
	t.Parallel()
	f := start(t, mgmt.Config{})
	var winners atomic.Int32
	var writers sync.WaitGroup
	for i := range 16 {
		s := f.request("ann")
		writers.Go(func() {
			_, err := s.editIf(new(uint64(0)), port(fmt.Sprint(i)))
			if err == nil {
				winners.Add(1)
			} else if !errors.Is(err, datastore.ErrChanged) {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	if winners.Load() != 1 || f.Commits() != 1 {
		t.Errorf("%d writers won, with %d commits", winners.Load(), f.Commits())
	}
}

// The service lies on the path of every read and edit.
func TestReadAllocatesOnlyForItsFilter(t *testing.T) {
	f := start(t, mgmt.Config{})
	s, get := f.admin("ann"), node("/get-config")
	must(s.edit(port("a")))
	read := func() {
		check(t, s.Do(get, func(c mgmt.Call) error {
			_, err := c.Get(mgmt.Query{})
			return err
		}))
	}
	running := must(f.Datastores().Get(datastore.Running))
	filterAlone := testing.AllocsPerRun(100, func() { must(filter.Filter{}.Apply(running)) })
	if got := testing.AllocsPerRun(100, read); got > filterAlone {
		t.Errorf("%.0f allocations, and the filter alone makes %.0f", got, filterAlone)
	}
}
