package router

import (
	"net/netip"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/siddb"
	"github.com/srconfd/srconfd/yang"
)

func TestConflictsOfOneKindAreFiveSecondsApart(t *testing.T) {
	t.Parallel()
	s, err := yang.Load(yang.Options{})
	if err != nil {
		t.Fatal(err)
	}
	synctest.Test(t, func(t *testing.T) {
		var (
			mu    sync.Mutex
			sent  []int
			start = time.Now()
		)
		throttle := newThrottle(s, func(*tree.Node) {
			mu.Lock()
			defer mu.Unlock()
			sent = append(sent, int(time.Since(start).Seconds()))
		})
		defer throttle.close()
		raise := func(outOfRange bool) {
			conflict := siddb.Conflict{
				Protocol: "bgp", Prefix: netip.MustParsePrefix("192.0.2.1/32"), OutOfRange: outOfRange,
			}
			throttle.notify(siddb.NewConflictEvents(s).Event(conflict))
		}
		for _, outOfRange := range []bool{false, false, true, false} {
			raise(outOfRange)
		}
		time.Sleep(time.Minute)
		raise(false)
		if want := []int{0, 0, 5, 10, 60}; !slices.Equal(sent, want) {
			t.Errorf("sent at %v seconds, want %v", sent, want)
		}
	})
}
