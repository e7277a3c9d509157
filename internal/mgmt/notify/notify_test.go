package notify_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/mgmt/notify"
	"github.com/srconfd/srconfd/yang"
	"github.com/srconfd/srconfd/yang/schema"
)

type fixture struct {
	*notify.Hub
	*notify.Events
	t    *testing.T
	root *schema.Node
}

// run runs a test on a fake clock.
func run(t *testing.T, options notify.Options, test func(*testing.T, fixture)) {
	t.Helper()
	t.Parallel()
	s, err := yang.Load(yang.Options{})
	if err != nil {
		t.Fatal(err)
	}
	synctest.Test(t, func(t *testing.T) {
		hub, hubErr := notify.NewHub(s, options)
		events, eventsErr := notify.NewEvents(s)
		if err := errors.Join(hubErr, eventsErr); err != nil {
			t.Fatal(err)
		}
		test(t, fixture{hub, events, t, s.Root()})
	})
}

// publish sends the start of a session for each user, a second apart.
func (f fixture) publish(users ...string) {
	for _, user := range users {
		f.Publish(f.SessionStart(datastore.Author{User: user}))
		time.Sleep(time.Second)
	}
}

func (f fixture) subscribe(r notify.Request) *notify.Subscription {
	f.t.Helper()
	s, err := f.Subscribe(r)
	if err != nil {
		f.t.Fatal(err)
	}
	return s
}

// expect reads until the subscription ends or stays quiet.
func (f fixture) expect(s *notify.Subscription, end error, want ...string) {
	f.t.Helper()
	ctx, cancel := context.WithTimeout(f.t.Context(), time.Minute)
	defer cancel()
	var got []string
	for {
		event, err := s.Next(ctx)
		switch {
		case err != nil:
			if !errors.Is(err, end) || !slices.Equal(got, want) {
				f.t.Errorf("got %q and %v, want %q and %v", got, err, want, end)
			}
			return
		case event.EndsPhase():
			got = append(got, event.Body.Schema().Name())
		default:
			got = append(got, event.Body.Leaf(event.Body.Schema().MustFind("username")).String())
		}
	}
}

func dump(n *tree.Node) string {
	var parts []string
	for s := range n.Members() {
		switch s.Kind() {
		case schema.Leaf:
			parts = append(parts, s.Name()+"="+n.Leaf(s).String())
		case schema.List:
			for entry := range n.List(s).All() {
				parts = append(parts, "{"+dump(entry)+"}")
			}
		default:
			parts = append(parts, dump(n.Child(s)))
		}
	}
	return strings.Join(parts, " ")
}

func TestReplay(t *testing.T) {
	run(t, notify.Options{Replay: 3}, func(t *testing.T, f fixture) {
		start := time.Now()
		second := func(n int) time.Time { return start.Add(time.Duration(n) * time.Second) }
		f.publish("0", "1", "2", "3")
		want := "replayLogCreationTime=2000-01-01T00:00:00Z replayLogAgedTime=2000-01-01T00:00:00Z"
		if got := dump(f.State(nil)); !strings.Contains(got, "name=NETCONF") || !strings.Contains(got, want) {
			t.Errorf("state: %s", got)
		}

		live := f.subscribe(notify.Request{Stream: notify.Stream})
		all := f.subscribe(notify.Request{Start: start})
		past := f.subscribe(notify.Request{Start: second(2), Stop: second(2)})
		until := f.subscribe(notify.Request{Start: second(3), Stop: second(5)})
		f.publish("4", "5", "6")
		f.expect(live, context.DeadlineExceeded, "4", "5", "6")
		f.expect(all, context.DeadlineExceeded, "1", "2", "3", "replayComplete", "4", "5", "6")
		f.expect(past, io.EOF, "2", "replayComplete", "notificationComplete")
		f.expect(until, io.EOF, "3", "replayComplete", "4", "5", "notificationComplete")

		quiet := f.subscribe(notify.Request{Start: time.Now(), Stop: time.Now().Add(time.Second)})
		f.expect(quiet, io.EOF, "replayComplete", "notificationComplete")
	})
}

func TestRefusals(t *testing.T) {
	run(t, notify.Options{Subscriptions: 1}, func(t *testing.T, f fixture) {
		now := time.Now()
		first := f.subscribe(notify.Request{})
		for request, want := range map[notify.Request]string{
			{Stream: "syslog"}:                      "invalid-value stream",
			{Stop: now}:                             "missing-element startTime",
			{Start: now.Add(time.Hour)}:             "bad-element startTime",
			{Start: now, Stop: now.Add(-time.Hour)}: "bad-element stopTime",
			{}:                                      "resource-denied",
		} {
			_, err := f.Subscribe(request)
			var got string
			for _, e := range tree.AsErrors(err) {
				got = string(e.Tag)
				for _, info := range e.Info {
					got += " " + info.Value
				}
			}
			if got != want {
				t.Errorf("%+v: got %q (%v), want %q", request, got, err, want)
			}
		}
		first.Close()
		f.subscribe(notify.Request{})
	})
}

func TestSlowSubscriberIsDropped(t *testing.T) {
	run(t, notify.Options{Queue: 2}, func(_ *testing.T, f fixture) {
		slow, quick := f.subscribe(notify.Request{}), f.subscribe(notify.Request{})
		for _, user := range []string{"0", "1", "2", "3"} {
			f.publish(user)
			f.expect(quick, context.DeadlineExceeded, user)
		}
		<-slow.Dropped()
		f.expect(slow, notify.ErrTooSlow)
	})
}

func TestLazyEventsAreComputedAfterPublish(t *testing.T) {
	run(t, notify.Options{}, func(t *testing.T, f fixture) {
		s := f.root.MustFind("netconf-config-change")
		for range 2 {
			computed := make(chan time.Time, 1)
			published := time.Now()
			f.Publish(tree.Lazy(s, func() *tree.Node { computed <- time.Now(); return tree.Empty(s) }))
			if delay := (<-computed).Sub(published); delay == 0 || delay > time.Second {
				t.Errorf("computed after %v", delay)
			}
		}
	})
}

func TestEvents(t *testing.T) {
	run(t, notify.Options{}, func(t *testing.T, f fixture) {
		ann := datastore.Author{User: "ann", Session: 7, Remote: "[::ffff:192.0.2.1]:4000"}
		const who = "username=ann session-id=7 source-host=192.0.2.1"
		groups := func(names ...string) *tree.Node {
			root := tree.Empty(f.root)
			for _, name := range names {
				path := tree.PathTo(f.root.MustFind("/nacm/groups/group"), tree.KeyOf(schema.StringValue(name)))
				root = tree.Update(root, path, func(*tree.Builder) {})
			}
			return root
		}
		many := []string{"a"}
		for i := range 100 {
			many = append(many, fmt.Sprint(i))
		}
		change := func(who datastore.Author, before, after *tree.Node) *tree.Node {
			return f.ConfigChange(datastore.CommitEvent{
				Commit: datastore.Commit{Author: who}, Datastore: datastore.Running, Old: before, New: after,
			})
		}
		confirm := func(kind datastore.ConfirmKind) *tree.Node {
			return f.ConfirmedCommit(datastore.ConfirmEvent{Kind: kind, Author: ann, Timeout: time.Minute})
		}
		const target = " {target=/ietf-netconf-acm:nacm/groups"
		for event, want := range map[*tree.Node]string{
			f.SessionStart(datastore.Author{User: "root", Session: 1, Remote: "local"}): "username=root session-id=1",

			f.SessionEnd(ann, notify.Killed, 9): who + " killed-by=9 termination-reason=killed",
			f.SessionEnd(ann, notify.Closed, 9): who + " termination-reason=closed",
			confirm(datastore.ConfirmStart):     who + " confirm-event=start timeout=60",
			confirm(datastore.ConfirmCancel):    who + " confirm-event=cancel",
			confirm(datastore.ConfirmTimeout):   "confirm-event=timeout",

			change(ann, groups("a"), groups("b")): who + " datastore=running" +
				target + "/group[name='a'] operation=delete}" + target + "/group[name='b'] operation=create}",
			change(datastore.Author{}, groups("a"), groups(many...)): "server= datastore=running" +
				target + " operation=replace}",
			change(ann, groups("a"), groups("a", `'"`)): who +
				" datastore=running" + target + " operation=replace}",
		} {
			if got := dump(event); got != want {
				t.Errorf("got  %s\nwant %s", got, want)
			}
		}
	})
}

func TestBurstsEndNoReader(t *testing.T) {
	run(t, notify.Options{}, func(t *testing.T, f fixture) {
		const policies, changes = 100_000, 4
		start, event := time.Now(), tree.Empty(f.root.MustFind("/srconfd-system:forwarding-repaired"))
		live := f.subscribe(notify.Request{})
		f.publish("before")
		change := func() {
			for range policies {
				f.Publish(event)
			}
		}
		change()
		replaying := f.subscribe(notify.Request{Start: start})
		for range changes - 1 {
			change()
		}
		for s, want := range map[*notify.Subscription]int{live: 1 + changes*policies, replaying: 2 + changes*policies} {
			for i := range want {
				if got, err := s.Next(t.Context()); err != nil || i == 0 && got.Body == event {
					t.Fatalf("event %d of %d: %v, %v", i, want, got, err)
				}
			}
			f.expect(s, context.DeadlineExceeded)
		}
	})
}

func TestPassedEventsAreLetGo(t *testing.T) {
	run(t, notify.Options{Queue: 4, ReplayInAll: 2}, func(t *testing.T, f fixture) {
		closed, slow := f.subscribe(notify.Request{}), f.subscribe(notify.Request{})
		first := f.SessionStart(datastore.Author{User: "first"})
		held := weak.Make(first)
		f.Publish(first)
		closed.Close()
		f.publish("1", "2", "3", "4")
		runtime.GC()
		if held.Value() != nil {
			t.Error("an event is kept that nobody can read")
		}
		f.expect(closed, io.EOF)
		f.expect(slow, notify.ErrTooSlow)
	})
}
