package mgmt_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/srconfd/srconfd/internal/mgmt"
	"github.com/srconfd/srconfd/internal/mgmt/notify"
)

func wantEvent(t *testing.T, s *mgmt.Subscription, name, content string) {
	t.Helper()
	event, err := s.Next()
	check(t, err)
	if got := text(event.Body); event.Body.Schema().Name() != name || !strings.Contains(got, content) {
		t.Errorf("got %s with %s, want %s with %s", event.Body.Schema().Name(), got, name, content)
	}
}

func TestSessionHasSeveralSubscriptions(t *testing.T) {
	t.Parallel()
	f := start(t, mgmt.Config{})
	s := f.admin("ann")
	changes := s.subscribe(t, "/netconf-config-change")
	sessions := s.subscribe(t, "/netconf-session-start | /netconf-session-end")

	request := f.request("web") // which sends neither event
	must(request.edit(port("a")))
	request.End(notify.Closed, nil)
	bob := f.admin("bob")
	wantEvent(t, changes, "netconf-config-change", ">web<")
	wantEvent(t, sessions, "netconf-session-start", ">bob<")

	changes.Close()
	check(t, s.kill(bob.ID()))
	wantEvent(t, sessions, "netconf-session-end", ">killed<")

	s.End(notify.Closed, nil)
	for _, stopped := range []*mgmt.Subscription{changes, sessions} {
		if _, err := stopped.Next(); !errors.Is(err, context.Canceled) {
			t.Errorf("after the end, Next gave %v", err)
		}
	}
}

func TestOnlyWantedEventsFillAQueue(t *testing.T) {
	t.Parallel()
	hub := func() *notify.Hub { return must(notify.NewHub(testSchema(), notify.Options{Queue: 4})) }
	testSchema() // outside the bubble, since other tests share it
	synctest.Test(t, func(t *testing.T) {
		f := start(t, mgmt.Config{Hub: hub()})
		s := f.admin("ann")
		choosy, flooded := s.subscribe(t, "/netconf-session-start"), s.subscribe(t, "/netconf-config-change")
		for i := range 10 {
			must(s.edit(port(fmt.Sprint(i))))
			synctest.Wait()
		}
		if !errors.Is(flooded.Err(), notify.ErrTooSlow) || s.Ended() {
			t.Errorf("the subscription that is not read has %v, and the session has ended: %v",
				flooded.Err(), s.Ended())
		}
		f.admin("bob")
		wantEvent(t, choosy, "netconf-session-start", ">bob<")
		time.Sleep(time.Minute) // for the hub's timer
	})
}

func TestEventsPassAccessControl(t *testing.T) {
	t.Parallel()
	f := start(t, mgmt.Config{})
	f.deny("logins", "<notification-name>netconf-session-start</notification-name>")
	events := f.admin("ann").subscribe(t, "/*")
	must(f.admin("bob").edit(port("a")))
	wantEvent(t, events, "netconf-config-change", ">bob<")
}
