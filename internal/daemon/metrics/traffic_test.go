package metrics

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/feature"
)

// A labelKernel has counted as many packets for each label as its number, and has no other counter.
type labelKernel struct {
	dataplane.Reader

	reads int
}

func (k *labelKernel) Counters(key dataplane.Key) (dataplane.Counters, error) {
	k.reads++
	label, ok := key.Label()
	if !ok {
		return dataplane.Counters{}, dataplane.ErrAbsent
	}
	return dataplane.Counters{Packets: uint64(label)}, nil
}

func TestTrafficHasACap(t *testing.T) {
	t.Parallel()
	meters := []feature.Meter{
		{Kind: feature.PolicyMeter, Names: []string{"a\"} 1\nb\\"}, Key: dataplane.LabelKey(17)},
		{Kind: feature.PolicyMeter, Names: []string{"absent"}, Key: dataplane.Counter{Name: "absent"}.Key()},
	}
	for label := uint32(101); label <= 100+maxMeters+5; label++ {
		names := []string{fmt.Sprint(label)}
		meters = append(meters, feature.Meter{Kind: feature.LabelMeter, Names: names, Key: dataplane.LabelKey(label)})
	}
	kernel, registry := new(labelKernel), prometheus.NewRegistry()
	registry.MustRegister(prometheus.CollectorFunc(func(out chan<- prometheus.Metric) {
		collectTraffic(out, slices.Values(meters), kernel)
	}))
	kernel.reads = 0
	reply := httptest.NewRecorder()
	request := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/metrics", nil)
	promhttp.HandlerFor(registry, promhttp.HandlerOpts{}).ServeHTTP(reply, request)

	for text, want := range map[string]int{
		`srconfd_label_packets_total{`:                          maxMeters,
		`srconfd_label_packets_total{label="1100"} 1100`:        1,
		`srconfd_counters_omitted{kind="label"} 5`:              1,
		`srconfd_counters_omitted{kind="policy"} 0`:             1,
		`srconfd_policy_packets_total{policy="a\"} 1\nb\\"} 17`: 1,
		`absent`: 0,
	} {
		if got := strings.Count(reply.Body.String(), text); got != want {
			t.Errorf("the page has %s %d times, want %d", text, got, want)
		}
	}
	if kernel.reads != maxMeters+2 {
		t.Errorf("a scrape read %d counters, want %d", kernel.reads, maxMeters+2)
	}
}
