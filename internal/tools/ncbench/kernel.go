package main

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"regexp"
	"strconv"
	"time"

	"github.com/srconfd/srconfd/internal/test/lab"
	"github.com/srconfd/srconfd/internal/test/workload"
)

const (
	foreignRoutes = 100_000
	churnPerTick  = 10 // routes deleted or added
	churnTick     = 2 * time.Millisecond
	// churnWave routes go before any comes back, so that the daemon sees both changes.
	churnWave = 500
	// churnScale multiplies -count, so that the commits span the whole of -time.
	churnScale = 100
)

// churn times commits on this machine's kernel, in a namespace: alone, and then
// beside another program's routes that keep changing. It edits static routes,
// which need no MPLS.
func (s *suite) churn() error {
	router, err := lab.NewNamespace()
	if errors.Is(err, os.ErrPermission) {
		s.notes = append(s.notes, "`churn` needs root, to make a network namespace.")
		return nil
	} else if err != nil {
		return err
	}
	defer router.Close()
	neighbor, err := lab.NewNamespace()
	if err != nil {
		return err
	}
	defer neighbor.Close()
	near, far, err := lab.Cable(router, workload.Link, neighbor, workload.Link)
	if err != nil {
		return err
	}
	defer near.Close()
	defer far.Close()

	return s.withSrconfd(&s.ours, small, router, func(b *bench) error {
		l, _, err := b.load(workload.Routes())
		if err != nil {
			return err
		}
		b.count *= churnScale
		if err := l.time("churn-quiet", l.edit); err != nil {
			return err
		}
		for i := range foreignRoutes {
			if err := addForeign(router, i); err != nil {
				return err
			}
		}
		ctx, stop := context.WithCancel(context.Background())
		churned := make(chan error)
		go func() { churned <- s.keepChanging(ctx, router) }()
		err = l.time("churn", l.edit)
		stop()
		if err := errors.Join(err, <-churned); err != nil {
			return err
		}
		_, err = l.get(0)
		return err
	})
}

// foreignPrefix returns the i-th /24 from 32.0.0.0.
func foreignPrefix(i int) netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{32 + byte(i>>16), byte(i >> 8), byte(i)}), 24)
}

func addForeign(router *lab.Namespace, i int) error {
	return router.SetRoute(foreignPrefix(i), netip.MustParseAddr("192.0.2.2"))
}

// keepChanging deletes routes and adds them again, at a steady rate, until ctx ends.
func (s *suite) keepChanging(ctx context.Context, router *lab.Namespace) error {
	ticker := time.NewTicker(churnTick)
	defer ticker.Stop()
	start, changes := time.Now(), 0
	for ctx.Err() == nil {
		<-ticker.C
		for range churnPerTick {
			var err error
			wave := changes / churnWave
			if i := workload.Spread(wave/2*churnWave+changes%churnWave, foreignRoutes); wave%2 == 0 {
				err = router.DeleteRoute(foreignPrefix(i))
			} else {
				err = addForeign(router, i)
			}
			changes++
			if err != nil {
				return err
			}
		}
	}
	s.notes = append(s.notes,
		fmt.Sprintf("`churn` changed %.0f routes a second.", float64(changes)/time.Since(start).Seconds()))
	return nil
}

// compareWithIP runs the kernel back end's own benchmark, on a kernel that has MPLS and SRv6.
func (s *suite) compareWithIP() error {
	output, err := goBenchmarks("scripts/kernel-test", "-bench", "Load", "./dataplane/kernel")
	if err != nil {
		return err
	}
	s.timesIP = map[string]float64{}
	ratio := regexp.MustCompile(`BenchmarkLoad/([a-zA-Z]+).*\s([\d.]+) x-ip-batch`)
	for _, line := range ratio.FindAllStringSubmatch(output, -1) {
		s.timesIP[line[1]], err = strconv.ParseFloat(line[2], 64)
		if err != nil {
			return err
		}
	}
	return nil
}
