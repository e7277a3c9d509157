package endurance_test

import (
	"context"
	"flag"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/srconfd/srconfd/internal/cli/client"
	"github.com/srconfd/srconfd/internal/test/lab"
)

var kills = flag.Int("kills", 0, "how often to kill the daemon under load, if not the few times that suit CI")

func TestKillsLoseNothing(t *testing.T) {
	t.Parallel()
	killRepeatedly(t, memoryRouter(t), 24)
}

func TestKernelKillsLoseNothing(t *testing.T) {
	lab.RequireKernel(t)
	killRepeatedly(t, kernelRouter(t), 5)
}

func killRepeatedly(t *testing.T, r *router, times int) {
	if *kills > 0 {
		times = *kills
	}
	began := time.Now()
	r.start(t)
	startTime := time.Since(began)
	call(t, r.session(t), editConfig("running", baseConfig))

	l := &load{router: r, tenants: newTenants(3)}
	var kept, dropped, starting int
	for range times {
		killUnderLoad(t, l)
		if rand.N(8) == 0 { // and again while it recovers
			r.launch(t)
			time.Sleep(rand.N(startTime))
			r.kill(t)
			starting++
		}
		began = time.Now()
		r.start(t)
		startTime = time.Since(began)
		k, d := r.audit(t, l.tenants)
		kept, dropped = kept+k, dropped+d
	}
	t.Logf("%d kills under load and %d more during start-up; %d writes acknowledged; "+
		"of those unanswered, %d were there whole and %d not at all",
		times, starting, l.commits.Load(), kept, dropped)
}

// killUnderLoad kills the daemon at a random moment once it has acknowledged something.
func killUnderLoad(t *testing.T, l *load) {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	stop, stopClients := context.WithCancel(ctx)
	var clients sync.WaitGroup
	defer clients.Wait()
	defer stopClients()

	var dying atomic.Bool
	report := func(err error) {
		if err != nil && (refused(err) || !dying.Load()) {
			t.Errorf("a client failed under a live daemon: %v", err)
		}
	}
	before := l.commits.Load()
	for _, n := range l.tenants {
		s, err := l.router.dial(ctx, client.Options{})
		check(t, err)
		clients.Go(func() {
			defer s.Abort()
			report(l.write(ctx, stop, n, s))
		})
	}
	if l.router.own != nil { // the memory dataplane's links die with the daemon
		clients.Go(func() { report(l.flap(stop)) })
	}
	began := time.Now()
	for l.commits.Load() == before && !t.Failed() && ctx.Err() == nil {
		time.Sleep(time.Millisecond)
	}
	time.Sleep(rand.N(20*time.Millisecond + 2*time.Since(began)))
	dying.Store(true)
	l.router.kill(t)
	check(t, ctx.Err())
	if t.Failed() {
		t.FailNow()
	}
}
