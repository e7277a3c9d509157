package memory

import (
	"slices"
	"time"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/lib/recent"
)

// traffic holds the counters of Counter entries and of labels.
type traffic struct {
	// counted has every Counter, and the labels that Count has added to or that were withdrawn.
	counted   map[dataplane.Key]dataplane.Counters
	withdrawn recent.Set[dataplane.Key]
	ports     int
	since     time.Time // of the first port, and so of the labels' counters
}

// Count adds to the counters of a Counter or a Label, as packets would. It returns
// dataplane.ErrAbsent if the key has none.
func (b *Backend) Count(key dataplane.Key, packets, bytes uint64) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	counters, ok := b.trafficAt(key)
	if !ok {
		return dataplane.ErrAbsent
	}
	counters.Packets += packets
	counters.Bytes += bytes
	b.traffic.counted[key] = counters
	return nil
}

func (b *Backend) trafficAt(key dataplane.Key) (dataplane.Counters, bool) {
	if counters, ok := b.traffic.counted[key]; ok {
		return counters, true
	}
	_, foreign := b.owners[key]
	ours := key.Kind() == dataplane.KindLabel && b.get(key) != nil && !foreign
	return dataplane.Counters{Since: b.traffic.since}, ours && b.traffic.ports > 0
}

// followTraffic makes and drops counters as next takes the place of what is at a key.
func (b *Backend) followTraffic(key dataplane.Key, next dataplane.Entry) {
	t := &b.traffic
	if (b.get(key) == nil) == (next == nil) {
		return
	}
	now := func() time.Time { return time.Now().Truncate(time.Millisecond) }
	switch kind := key.Kind(); {
	case kind == dataplane.KindCounter && next != nil:
		t.counted[key] = dataplane.Counters{Since: now()}
	case kind == dataplane.KindCounter:
		delete(t.counted, key)
	case kind == dataplane.KindCountedPort && next != nil:
		t.ports++
		if t.ports == 1 {
			t.since = now()
		}
	case kind == dataplane.KindCountedPort:
		t.dropPort()
	case kind == dataplane.KindLabel && next != nil:
		t.withdrawn.Delete(key)
	case kind == dataplane.KindLabel:
		if counters, ok := b.trafficAt(key); ok {
			t.counted[key] = counters
			t.withdrawn.Add(key)
		}
		for _, oldest := range t.withdrawn.Trim(dataplane.MaxWithdrawnLabels) {
			delete(t.counted, oldest)
		}
	}
}

// dropPort takes the labels' counters away with the last port.
func (t *traffic) dropPort() {
	t.ports--
	if t.ports > 0 {
		return
	}
	t.withdrawn.Trim(0)
	for key := range t.counted {
		if key.Kind() == dataplane.KindLabel {
			delete(t.counted, key)
		}
	}
}

// countersPresent returns a *dataplane.WaitError for the first named counter that is missing.
func (b *Backend) countersPresent(names ...string) error {
	missing := slices.IndexFunc(names, func(name string) bool {
		return name != "" && b.entries[dataplane.Counter{Name: name}.Key()] == nil
	})
	if missing >= 0 {
		return dataplane.Waitf("counter %q does not exist", names[missing])
	}
	return nil
}
