// Package metrics serves the daemon's figures to Prometheus. Only the series of
// traffic depend on what users and neighbours chose, and their number has a cap.
package metrics

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/net/netutil"

	"github.com/srconfd/srconfd/datastore"
)

const (
	maxConnections = 16
	maxScrapes     = 2
	requestTimeout = 30 * time.Second
)

// Metrics is one daemon's registry.
type Metrics struct {
	registry *prometheus.Registry
	commits  prometheus.Histogram
	reverts  prometheus.Counter
}

// New returns metrics that can observe commits. [Metrics.Watch] adds the rest.
func New() *Metrics {
	m := &Metrics{
		registry: prometheus.NewRegistry(),
		commits: prometheus.NewHistogram(prometheus.HistogramOpts{
			Name:    "srconfd_commit_duration_seconds",
			Help:    "Time of each commit, from validation until it is in the kernel and on disk.",
			Buckets: prometheus.ExponentialBuckets(0.00025, 4, 10),
		}),
		reverts: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "srconfd_commit_reverts_total", Help: "Confirmed commits that timed out or were cancelled.",
		}),
	}
	m.registry.MustRegister(m.commits, m.reverts, collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

// Committed is for datastore.Options.OnCommit.
func (m *Metrics) Committed(event datastore.CommitEvent) {
	if event.Datastore == datastore.Running {
		m.commits.Observe(event.Took.Seconds())
	}
}

// Confirmed is for datastore.Options.OnConfirm.
func (m *Metrics) Confirmed(event datastore.ConfirmEvent) {
	if event.Kind == datastore.ConfirmCancel || event.Kind == datastore.ConfirmTimeout {
		m.reverts.Inc()
	}
}

// Watch adds the figures that are read at each scrape.
func (m *Metrics) Watch(sources Sources) { m.registry.MustRegister(sources) }

// Serve answers GET /metrics until ctx ends, and closes the listener.
func (m *Metrics) Serve(ctx context.Context, listener net.Listener, log *slog.Logger) {
	errorLog := slog.NewLogLogger(log.Handler(), slog.LevelWarn)
	mux := http.NewServeMux()
	options := promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes, ErrorLog: errorLog}
	mux.Handle("GET /metrics", promhttp.HandlerFor(m.registry, options))
	server := &http.Server{
		Handler: mux, ErrorLog: errorLog, MaxHeaderBytes: 16 << 10,
		ReadTimeout: requestTimeout, WriteTimeout: requestTimeout, IdleTimeout: requestTimeout,
	}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(netutil.LimitListener(listener, maxConnections)); !errors.Is(err, http.ErrServerClosed) {
		log.Error("metrics are no longer served", "error", err)
	}
}
