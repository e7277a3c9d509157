package kernel

import (
	"errors"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nft"
)

const (
	// trafficSuffix makes the name of the traffic tables from that of the filters' table.
	trafficSuffix = "-traffic"
	remedyTraffic = "it needs Linux 5.16 or later with CONFIG_NF_TABLES_NETDEV and CONFIG_NETFILTER_EGRESS, " +
		"and the modules nf_tables, nft_hash, nft_fib_inet and, before Linux 6.2, nft_objref"
)

func countingKinds() []dataplane.Kind {
	return []dataplane.Kind{
		dataplane.KindCounter, dataplane.KindCountedPort, dataplane.KindCountedVRF, dataplane.KindTally,
	}
}

func (b *Backend) probeTraffic() {
	if b.meter == nil || b.meter.Probe() != nil {
		b.capabilities = b.capabilities.Without(dataplane.FeatureTraffic, remedyTraffic)
	}
}

// useTraffic passes the traffic tables to f, unless the kernel has no nftables.
// If f fails, they are read again before their next use.
func (b *Backend) useTraffic(f func(*nft.Traffic) error) error {
	if b.meter == nil {
		return nil
	}
	return b.traffic.use(b, b.meter.Read, func(t **nft.Traffic) error {
		if b.trafficDisturbed.Swap(false) {
			(*t).Disturb()
		}
		err := f(*t)
		if err != nil {
			b.traffic.invalidate()
		}
		return err
	})
}

// disturbTraffic has every counting entry checked, and every label given its counter.
func (b *Backend) disturbTraffic(feed *dataplane.Feed) {
	b.trafficDisturbed.Store(true)
	b.traffic.invalidate()
	feed.Audit(countingKinds()...)
}

// asWait keeps a failure to count from failing a change to forwarding.
func asWait(err error) error {
	if _, waits := errors.AsType[*dataplane.WaitError](err); err == nil || waits {
		return err
	}
	return dataplane.Waitf("it cannot count for now: %v", err)
}

func (b *Backend) readTraffic(probes []dataplane.Entry, held []dataplane.Held) error {
	return asWait(b.useTraffic(func(t *nft.Traffic) (err error) {
		for i := 0; i < len(probes) && err == nil; i++ {
			held[i], err = b.meter.Get(t, probes[i])
		}
		return err
	}))
}

func (b *Backend) ownedTraffic(kind dataplane.Kind) (entries []dataplane.Entry, err error) {
	err = b.useTraffic(func(t *nft.Traffic) error {
		entries = t.Entries(kind)
		return nil
	})
	return entries, err
}

func (b *Backend) writeTraffic(writes []dataplane.Write) {
	if err := b.capabilities.Require(dataplane.FeatureTraffic); err != nil {
		failAll(writes, err)
		return
	}
	err := b.useTraffic(func(t *nft.Traffic) error {
		doubtful := t.Damaged() || b.trafficFailed
		if err := b.meter.Write(t, writes); err != nil {
			return err
		}
		if doubtful && !t.Damaged() {
			b.audit(countingKinds()...)
		}
		if writes[0].Entry.Key().Kind() != dataplane.KindCountedPort {
			return nil
		}
		if t.TakeTalliesDue() {
			b.audit(dataplane.KindTally)
		}
		return b.countAllLabels(t)
	})
	b.trafficFailed = err != nil
	for i, w := range writes {
		if err != nil {
			writes[i].Err = asWait(err)
		} else if !errors.Is(w.Err, dataplane.ErrExists) {
			writes[i].Err = asWait(w.Err)
		}
	}
}

// countAllLabels gives each of our labels a counter, if any may lack one.
func (b *Backend) countAllLabels(t *nft.Traffic) error {
	if !t.TakeLabelsDue() {
		return nil
	}
	labels, err := dumpRoutes(b.writer, scope{family: unix.AF_MPLS}, b.protocol, func(r rawRoute) (uint32, bool) {
		label, ok := r.key.Label()
		return label, ok && r.Protocol == b.protocol
	})
	if err != nil {
		return err
	}
	return b.meter.AddLabels(t, labels)
}

// countLabels is useTraffic for the labels' counters. A failure must not fail the labels, so it
// is left to the ports, which are written again and wait for as long as it lasts.
func (b *Backend) countLabels(f func(*nft.Traffic) error) {
	err := b.useTraffic(func(t *nft.Traffic) error {
		if !t.CountsLabels() {
			return nil
		}
		return f(t)
	})
	if w := b.watcher.Load(); err != nil && w != nil {
		b.disturbTraffic(w.feed)
	}
}

// writeLabels writes labels after their counters, so that the first packet is counted.
func (b *Backend) writeLabels(writes []dataplane.Write) {
	labels := func(chosen func(dataplane.Write) bool) (labels []uint32) {
		for _, w := range writes {
			if label, _ := w.Entry.Key().Label(); chosen(w) {
				labels = append(labels, label)
			}
		}
		return labels
	}
	if created := labels(func(w dataplane.Write) bool { return w.Op == dataplane.Create }); len(created) > 0 {
		b.countLabels(func(t *nft.Traffic) error { return b.meter.AddLabels(t, created) })
	}
	b.writeRoutes(writes)
	gone := labels(func(w dataplane.Write) bool {
		// A label that exists may be ours.
		failed := w.Err != nil && !errors.Is(w.Err, dataplane.ErrExists)
		return w.Op == dataplane.Delete && w.Err == nil || w.Op == dataplane.Create && failed
	})
	if len(gone) > 0 {
		b.countLabels(func(t *nft.Traffic) error { return b.meter.WithdrawLabels(t, gone) })
	}
}
