package datastore

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/srconfd/srconfd/datastore/tree"
)

func wantLockDenied(t *testing.T, err error, session string, words ...string) {
	t.Helper()
	wantRefusal(t, err, tree.TagLockDenied, words...)
	if info := tree.AsErrors(err)[0].Info; len(info) != 1 || info[0].Value != session {
		t.Fatalf("error-info = %v, want session-id %s", info, session)
	}
}

func wantCause(t *testing.T, err, cause error) {
	t.Helper()
	if !errors.Is(err, cause) {
		t.Fatalf("got %v, want an error that is %q", err, cause)
	}
}

func TestIfCommitGuardsEveryWrite(t *testing.T) {
	r := newRig(t, Options{})
	check(t, r.set(r.bob, Running, "a=1"))
	for name, write := range map[string]func(id *uint64) error{
		"edit":    func(id *uint64) error { return r.alice.Edit(Running, r.merge("b=2"), EditOptions{IfCommit: id}) },
		"replace": func(id *uint64) error { return r.alice.Replace(Running, nil, EditOptions{IfCommit: id}) },
		"commit": func(id *uint64) error {
			check(t, r.set(r.alice, Candidate, "c=3"))
			return r.alice.Commit(CommitOptions{IfCommit: id})
		},
		"commit an edit": func(id *uint64) error {
			return r.alice.CommitEdit(r.merge("d=4"), tree.OpMerge, CommitOptions{IfCommit: id})
		},
		"rollback": func(id *uint64) error { return r.alice.Rollback(0, CommitOptions{IfCommit: id}) },
	} {
		latest := r.CommitID()
		wantCause(t, write(new(latest-1)), ErrChanged)
		check(t, write(&latest))
		check(t, r.set(r.bob, Running, fmt.Sprint("a=", latest+1)))
		if made := r.alice.LastCommit(); made.ID != latest+1 || made.Author != r.alice.Author() {
			t.Errorf("%s after commit %d made %+v", name, latest, made)
		}
	}
}

func TestLockKeepsOthersOut(t *testing.T) {
	for _, name := range []Name{Running, Candidate, Startup} {
		t.Run(name.String(), func(t *testing.T) {
			r := newRig(t, Options{DistinctStartup: true})
			wantRefusal(t, r.alice.Unlock(name), tree.TagOperationFailed, "not locked")
			check(t, r.alice.Lock(name))
			locks := r.Locks()
			if len(locks) != 1 || locks[0].Datastore != name || locks[0].Holder != r.alice.Author() {
				t.Errorf("locks = %v", locks)
			}
			wantLockDenied(t, r.alice.Lock(name), "1", "already")
			wantLockDenied(t, r.bob.Lock(name), "1", "alice")
			wantCause(t, r.set(r.bob, name, "a=1"), ErrLocked)
			wantLockDenied(t, r.bob.Unlock(name), "1")
			wantRefusal(t, r.set(r.bob, name, "a=1"), tree.TagInUse, "alice")
			if name != Startup {
				wantRefusal(t, r.bob.Commit(CommitOptions{}), tree.TagInUse)
			}
			check(t, r.set(r.alice, name, "a=1"))

			r.alice.Close()
			r.alice.Close()
			if err := r.alice.Lock(name); !errors.Is(err, ErrClosed) {
				t.Errorf("a closed session's lock gave %v", err)
			}
			check(t, r.bob.Lock(name))
		})
	}
}

func TestLeftoverChangesBlockALock(t *testing.T) {
	r := newRig(t, Options{})
	check(t, r.set(r.alice, Candidate, "a=1"))
	r.alice.Close()
	wantLockDenied(t, r.bob.Lock(Candidate), "0", `user "alice" in session 1`)
	wantCause(t, r.bob.Lock(Candidate), ErrCandidateDirty)
	check(t, r.bob.Discard())
	check(t, r.bob.Lock(Candidate))
}

func TestCandidateDoesNotUndoOthersCommits(t *testing.T) {
	r := newRig(t, Options{})
	check(t, r.set(r.alice, Candidate, "a=1"))
	check(t, r.set(r.bob, Running, "b=2"))
	_, previewErr := r.alice.Preview(Candidate)
	for _, err := range []error{r.alice.Commit(CommitOptions{}), r.alice.Copy(Running, Candidate), previewErr} {
		wantRefusal(t, err, tree.TagOperationFailed, "commit 0 to commit 1", "alice")
		wantCause(t, err, ErrCandidateStale)
	}
	check(t, r.alice.Copy(Candidate, Running))
	check(t, r.set(r.alice, Candidate, "a=1"))
	check(t, r.alice.Copy(Running, Candidate))
	r.want(Running, "b=2 a=1")
	check(t, r.bob.Lock(Candidate))
}

func TestImpossibleRequests(t *testing.T) {
	r := newRig(t, Options{CandidateOnly: true})
	wantRefusal(t, r.set(r.alice, Running, "a=1"), tree.TagOperationNotSupported, "edit the candidate")
	wantRefusal(t, r.set(r.alice, Operational, "a=1"), tree.TagInvalidValue, "read-only")
	wantRefusal(t, r.alice.Lock(Intended), tree.TagInvalidValue, "read-only")
	wantRefusal(t, r.alice.Lock(Name(9)), tree.TagInvalidValue, "datastore 9")
	wantCause(t, r.alice.Copy(Startup, Running), ErrNoStartup)
	wantRefusal(t, r.alice.Copy(Candidate, Candidate), tree.TagInvalidValue, "both")
	wantRefusal(t, r.alice.Copy(Candidate, Operational), tree.TagInvalidValue, "not a configuration")
	wantRefusal(t, r.alice.Delete(Running), tree.TagInvalidValue, "cannot be deleted")
	wantRefusal(t, r.alice.Rollback(3, CommitOptions{}), tree.TagInvalidValue, "no commit 3")
	wantRefusal(t, r.alice.Commit(CommitOptions{Persist: "x"}), tree.TagMissingElement, "only to a confirmed commit")
	wantRefusal(t, r.alice.Commit(CommitOptions{Comment: strings.Repeat("x", MaxComment+1)}), tree.TagTooBig)
	wantRefusal(t, r.alice.CancelCommit(""), tree.TagOperationFailed, "no confirmed commit")
}
