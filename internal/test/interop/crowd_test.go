package interop_test

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/srconfd/srconfd/internal/cli/client"
	"github.com/srconfd/srconfd/internal/test/lab"
)

const (
	crowdSize   = 50
	crowdRounds = 6
)

// A fate is what a writer knows about one of its edits, each of which adds an interface of its own.
type fate int

const (
	kept    fate = iota // acknowledged
	dropped             // never committed, or reverted
	unknown             // the writer hung up before the answer
)

// A writer is one of the crowd. Besides adding interfaces it raises a shared
// counter by reading and writing it under the lock, which a lost update would leave short.
type writer struct {
	router  *router
	random  *rand.Rand
	session *client.Session
	fates   map[string]fate
	raised  int
}

func TestCrowdLosesNoAcknowledgedEdit(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	r.call(t, editOf("running", "counter", 0))
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()

	writers := make([]*writer, crowdSize)
	for i := range writers {
		writers[i] = &writer{router: r, random: rand.New(rand.NewPCG(1, uint64(i))), fates: map[string]fate{}}
		check(t, writers[i].connect(ctx))
	}
	var crowd sync.WaitGroup
	for i, w := range writers {
		crowd.Go(func() {
			for round := range crowdRounds {
				if err := w.act(ctx, fmt.Sprintf("w%d-%d", i, round)); err != nil {
					t.Errorf("writer %d, round %d: %v", i, round, err)
					cancel()
					return
				}
			}
			w.session.Abort()
		})
	}
	crowd.Wait()
	if t.Failed() {
		return
	}

	// Both locks are free only once the last trial is reverted and the last session cleared away.
	last := &writer{router: r, random: rand.New(rand.NewPCG(2, 0))}
	check(t, last.connect(ctx))
	check(t, last.insist(ctx, lockOf("candidate")))
	check(t, last.insist(ctx, lockOf("running")))
	final, err := last.descriptions(ctx)
	check(t, err)
	checkFates(t, writers, final)

	check(t, r.Kill())
	r.start(t)
	check(t, last.connect(ctx))
	stored, err := last.descriptions(ctx)
	check(t, err)
	if diff := cmp.Diff(final, stored); diff != "" {
		t.Errorf("a crash changed running:\n%s", diff)
	}
}

func checkFates(t *testing.T, writers []*writer, final map[string]string) {
	t.Helper()
	raised, counts := 0, map[fate]int{}
	for _, w := range writers {
		raised += w.raised
		for name, f := range w.fates {
			counts[f]++
			switch _, present := final[name]; {
			case f == kept && !present:
				t.Errorf("%s was acknowledged, and is lost", name)
			case f == dropped && present:
				t.Errorf("%s was never committed for good, and is in running", name)
			}
		}
	}
	if final["counter"] != strconv.Itoa(raised) {
		t.Errorf("the counter is %s after %d acknowledged increments", final["counter"], raised)
	}
	if raised == 0 || len(counts) != 3 {
		t.Errorf("the crowd did not try everything: %d increments, fates %v", raised, counts)
	}
}

func lockOf(target string) string { return "<lock><target><" + target + "/></target></lock>" }

func editOf(target, name string, description int) string {
	return "<edit-config><target><" + target + "/></target><config>" +
		interfaceXML(name, strconv.Itoa(description)) + "</config></edit-config>"
}

func (w *writer) connect(ctx context.Context) error {
	if w.session != nil {
		w.session.Abort()
	}
	// The daemon limits logins in progress and counts a session until it has noticed its end.
	return lab.Poll(ctx, func() (err error) {
		w.session, err = client.DialSSH(ctx, w.router.Address, w.router.sshConfig(),
			client.Options{Base10Only: w.random.IntN(4) == 0})
		return err
	})
}

// insist repeats a request for as long as another session is in its way.
func (w *writer) insist(ctx context.Context, operation string) error {
	for pause := 4; ; pause = min(2*pause, 200) {
		_, err := w.session.Call(ctx, operation)
		if !inTheWay(err) {
			return err
		}
		time.Sleep(time.Duration(rand.IntN(pause)) * time.Millisecond)
	}
}

func inTheWay(err error) bool {
	refusal, ok := errors.AsType[*client.Error](err)
	return ok && slices.Contains([]string{"lock-denied", "in-use"}, refusal.Tag)
}

func (w *writer) descriptions(ctx context.Context) (map[string]string, error) {
	reply, err := w.session.Call(ctx, "<get-config><source><running/></source></get-config>")
	if err != nil {
		return nil, err
	}
	var data struct {
		Interfaces []struct {
			Name        string `xml:"name"`
			Description string `xml:"description"`
		} `xml:"data>interfaces>interface"`
	}
	err = xml.Unmarshal(reply, &data)
	all := map[string]string{}
	for _, i := range data.Interfaces {
		all[i.Name] = i.Description
	}
	return all, err
}

// act adds the interface name in one of several ways, or sets out to.
func (w *writer) act(ctx context.Context, name string) error {
	way := w.random.IntN(8)
	if way == 0 { // with no lock, under the feet of whoever holds the candidate
		w.fates[name] = kept
		return w.insist(ctx, editOf("running", name, 0))
	}
	if err := w.insist(ctx, lockOf("candidate")); err != nil {
		return err
	}
	var err error
	switch way {
	case 1:
		w.fates[name] = dropped
		_, err = w.session.Call(ctx, editOf("candidate", name, 0))
	case 2:
		w.fates[name] = dropped
		err = w.commit(ctx, "<commit><confirmed/></commit>", editOf("candidate", name, 0))
	case 3:
		w.fates[name] = unknown
		_, err = w.session.Call(ctx, editOf("candidate", name, 0))
		if err == nil {
			brief, cancel := context.WithTimeout(ctx, time.Duration(w.random.IntN(1000))*time.Microsecond)
			defer cancel()
			if _, err := w.session.Call(brief, "<commit/>"); err == nil {
				w.fates[name] = kept
			}
		}
	default:
		w.fates[name] = kept
		err = w.raise(ctx, name)
		if err == nil && way > 4 {
			_, err = w.session.Call(ctx, "<unlock><target><candidate/></target></unlock>")
			return err
		}
	}
	if err != nil {
		return err
	}
	return w.connect(ctx)
}

func (w *writer) raise(ctx context.Context, name string) error {
	all, err := w.descriptions(ctx)
	if err != nil {
		return err
	}
	counter, err := strconv.Atoi(all["counter"])
	if err != nil {
		return err
	}
	w.raised++
	return w.commit(ctx, "<commit/>", editOf("candidate", name, 0), editOf("candidate", "counter", counter+1))
}

// commit starts again whenever running has moved under the candidate, which the server must refuse.
func (w *writer) commit(ctx context.Context, commit string, edits ...string) error {
	for {
		for _, operation := range slices.Concat([]string{"<discard-changes/>"}, edits) {
			if _, err := w.session.Call(ctx, operation); err != nil {
				return err
			}
		}
		if _, err := w.session.Call(ctx, commit); !inTheWay(err) && !stale(err) {
			return err
		}
	}
}

func stale(err error) bool {
	refusal, ok := errors.AsType[*client.Error](err)
	return ok && refusal.Tag == "operation-failed"
}
