package httpserver

import (
	"context"
	"log/slog"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

const (
	metricPrefix = "analytics_mcp_"
	quotaTimeout = 5 * time.Second
)

// Quota is the state of one of a vendor's limits.
type Quota struct {
	Vendor, Name       string
	Allowed, Remaining int
}

// Metrics counts what the server does, for /metrics. Every string given to it becomes a label, so it must come from
// a small fixed set and never name a person. The nil *Metrics counts nothing.
type Metrics struct {
	calls, lookups, requests, refusals *prometheus.CounterVec
	durations                          *prometheus.HistogramVec
	quotas                             quotaCollector
}

// NewMetrics returns metrics that call quotas at each scrape.
func NewMetrics(quotas func(context.Context) []Quota) *Metrics {
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return prometheus.NewCounterVec(prometheus.CounterOpts{Name: metricPrefix + name, Help: help}, labels)
	}
	gauge := func(name, help string) *prometheus.Desc {
		return prometheus.NewDesc(metricPrefix+name, help, []string{"vendor", "name"}, nil)
	}
	return &Metrics{
		calls:    counter("calls_total", "Tool calls.", "tool", "outcome"),
		lookups:  counter("cache_lookups_total", "Lookups in the cache.", "vendor", "result"),
		requests: counter("vendor_requests_total", "Requests to vendors.", "vendor", "outcome"),
		refusals: counter("http_refusals_total", "HTTP requests that were turned away.", "status"),
		durations: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: metricPrefix + "call_duration_seconds", Help: "How long tool calls took.",
			Buckets: []float64{.001, .005, .025, .1, .25, 1, 2.5, 10, 30, 60},
		}, []string{"tool"}),
		quotas: quotaCollector{
			read:      quotas,
			allowed:   gauge("quota_allowed", "Requests that our share of a vendor's limit allows."),
			remaining: gauge("quota_remaining", "Requests left of that share, for all replicas together."),
		},
	}
}

// Call counts a finished tool call.
func (m *Metrics) Call(tool string, failed bool, took time.Duration) {
	if m == nil {
		return
	}
	outcome := "ok"
	if failed {
		outcome = "error"
	}
	m.calls.WithLabelValues(tool, outcome).Inc()
	m.durations.WithLabelValues(tool).Observe(took.Seconds())
}

// CacheLookup counts a lookup of a vendor's data.
func (m *Metrics) CacheLookup(vendor string, hit bool) {
	if m == nil {
		return
	}
	result := "miss"
	if hit {
		result = "hit"
	}
	m.lookups.WithLabelValues(vendor, result).Inc()
}

// VendorRequest counts a request to a vendor.
func (m *Metrics) VendorRequest(vendor, outcome string) {
	if m != nil {
		m.requests.WithLabelValues(vendor, outcome).Inc()
	}
}

func (m *Metrics) refused(status int) { m.refusals.WithLabelValues(strconv.Itoa(status)).Inc() }

// handler builds the registry, so that a process that serves no HTTP does not pay for it.
func (m *Metrics) handler(log *slog.Logger) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(m.calls, m.durations, m.lookups, m.requests, m.refusals, m.quotas,
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{
		ErrorHandling: promhttp.ContinueOnError,
		ErrorLog:      slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	})
}

// quotaCollector reads the quotas when scraped, since other processes spend them too.
type quotaCollector struct {
	read               func(context.Context) []Quota
	allowed, remaining *prometheus.Desc
}

func (c quotaCollector) Describe(out chan<- *prometheus.Desc) {
	out <- c.allowed
	out <- c.remaining
}

func (c quotaCollector) Collect(out chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), quotaTimeout)
	defer cancel()
	for _, q := range c.read(ctx) {
		out <- prometheus.MustNewConstMetric(c.allowed, prometheus.GaugeValue, float64(q.Allowed), q.Vendor, q.Name)
		out <- prometheus.MustNewConstMetric(c.remaining, prometheus.GaugeValue, float64(q.Remaining), q.Vendor, q.Name)
	}
}
