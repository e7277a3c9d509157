package datastore

import (
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/srconfd/srconfd/datastore/tree"
)

// onTrial runs f on a fake clock, with a=1 committed and a=2 committed on trial by alice.
func onTrial(t *testing.T, opts CommitOptions, f func(*testing.T, *rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, Options{})
		check(t, r.set(r.alice, Running, "a=1"))
		check(t, r.set(r.alice, Candidate, "a=2"))
		opts.Confirmed = true
		check(t, r.alice.Commit(opts))
		r.wantEvents("running#1 running#2 start")
		r.events = nil
		f(t, r)
	})
}

// wait lets fake time pass. Taking the writer's lock orders the timer's work with the test's.
func (r *rig) wait(d time.Duration) {
	barrier := func() { check(r.t, r.write(func(*state) error { return nil })) }
	barrier()
	time.Sleep(d)
	synctest.Wait()
	barrier()
}

func TestConfirmedCommitEnds(t *testing.T) {
	for name, tc := range map[string]struct {
		end             func(*rig)
		running, events string
	}{
		"confirmed":    {func(r *rig) { check(r.t, r.alice.Commit(CommitOptions{})) }, "a=2", "complete"},
		"timeout":      {func(r *rig) { r.wait(DefaultConfirmTimeout) }, "a=1", "running#3 timeout"},
		"cancelled":    {func(r *rig) { check(r.t, r.alice.CancelCommit("")) }, "a=1", "running#3 cancel"},
		"session ends": {func(r *rig) { r.alice.Close() }, "a=1", "running#3 cancel"},
		"restart":      {(*rig).restart, "a=1", ""},
	} {
		t.Run(name, func(t *testing.T) {
			onTrial(t, CommitOptions{}, func(t *testing.T, r *rig) {
				r.wait(DefaultConfirmTimeout - time.Second)
				r.want(Running, "a=2")
				tc.end(r)
				r.wait(time.Hour)
				r.want(Running, tc.running)
				r.wantEvents(tc.events)
				last := r.History()[len(r.History())-1]
				if tc.running == "a=1" && !strings.Contains(last.Comment, "reverted") {
					t.Errorf("the last commit is %+v", last)
				}
				r.restart()
				r.want(Running, tc.running)
			})
		})
	}
}

func TestFollowUpResetsTheTimerAndIsRevertedToo(t *testing.T) {
	onTrial(t, CommitOptions{Timeout: time.Minute}, func(t *testing.T, r *rig) {
		check(t, r.set(r.alice, Candidate, "b=3"))
		check(t, r.alice.Commit(CommitOptions{Confirmed: true, Timeout: time.Hour}))
		check(t, r.set(r.alice, Running, "c=4"))
		if p, ok := r.Pending(); !ok || p.RevertTo != 1 || time.Until(p.Deadline) != time.Hour {
			t.Errorf("pending = %+v", p)
		}
		r.wait(59 * time.Minute)
		r.want(Running, "a=2 b=3 c=4")
		r.wait(time.Minute)
		r.want(Running, "a=1")
		r.wantEvents("running#3 extend running#4 running#5 timeout")
		if plans := r.kernel.plans; plans[0].Confirmed || !plans[3].Confirmed || plans[3].Forced || !plans[4].Forced {
			t.Errorf("the hook saw %+v", plans)
		}
	})
}

func TestPendingCommitKeepsOthersOut(t *testing.T) {
	onTrial(t, CommitOptions{}, func(t *testing.T, r *rig) {
		for _, err := range []error{
			r.set(r.bob, Running, "b=1"), r.bob.Commit(CommitOptions{}),
			r.bob.CancelCommit(""), r.bob.Rollback(1, CommitOptions{}),
		} {
			wantRefusal(t, err, tree.TagInUse, "confirmed commit", "alice")
		}
		wantRefusal(t, r.bob.Commit(CommitOptions{PersistID: "guess"}), tree.TagInvalidValue)
		wantLockDenied(t, r.bob.Lock(Running), "1")
		check(t, r.alice.Lock(Running))
	})
}

func TestPersistentCommit(t *testing.T) {
	onTrial(t, CommitOptions{Persist: "s3cret"}, func(t *testing.T, r *rig) {
		wantRefusal(t, r.alice.Commit(CommitOptions{}), tree.TagInUse)
		wantCause(t, r.alice.Commit(CommitOptions{}), ErrPersistentCommit)
		r.alice.Close()
		r.want(Running, "a=2")
		wantLockDenied(t, r.bob.Lock(Running), "0")
		err := r.bob.CancelCommit("wrong")
		wantRefusal(t, err, tree.TagInvalidValue)
		if strings.Contains(err.Error(), "s3cret") {
			t.Error("the error gives the token away")
		}
		check(t, r.bob.Commit(CommitOptions{Confirmed: true, PersistID: "s3cret", Persist: "next"}))
		check(t, r.session("carol", 3).Commit(CommitOptions{PersistID: "next"}))
		wantRefusal(t, r.bob.Commit(CommitOptions{PersistID: "next"}), tree.TagInvalidValue, "no confirmed commit")
		r.wantEvents("extend complete")
		r.restart()
		r.want(Running, "a=2")
	})
}

func TestRevertIgnoresAFullDisk(t *testing.T) {
	onTrial(t, CommitOptions{Timeout: time.Minute}, func(t *testing.T, r *rig) {
		r.diskFull.Store(true)
		wantRefusal(t, r.alice.Commit(CommitOptions{}), tree.TagResourceDenied)
		r.wait(time.Minute)
		r.want(Running, "a=1")
		if revert, err := r.bob.Revision(3); err != nil || text(revert.Old) != "a=2" {
			t.Errorf("the history lacks the revert: %v", err)
		}
		r.diskFull.Store(false)
		check(t, r.set(r.bob, Running, "b=1"))
		r.restart()
		r.want(Running, "a=1 b=1")
	})
}

func TestRevertIsRetried(t *testing.T) {
	onTrial(t, CommitOptions{}, func(_ *testing.T, r *rig) {
		r.kernel.trap = at("apply", func() error { return errors.New("out of memory") })
		r.alice.Close()
		r.wait(5 * revertRetry)
		r.want(Running, "a=2")
		r.kernel.trap = nil
		r.wait(revertRetry)
		r.want(Running, "a=1")
		r.wantEvents("running#3 cancel")
	})
}

func TestTrialOptionsNeedConfirmed(t *testing.T) {
	r := newRig(t, Options{})
	check(t, r.set(r.alice, Candidate, "a=1"))
	for _, opts := range []CommitOptions{{Timeout: time.Minute}, {Persist: "token"}} {
		wantRefusal(t, r.alice.Commit(opts), tree.TagMissingElement, "only to a confirmed commit")
		r.want(Running, "")
	}
}
