package httpserver

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/VictoriaMetrics/metrics"
)

const quotaTimeout = 5 * time.Second

var durationBuckets = []float64{.001, .005, .025, .1, .25, 1, 2.5, 10, 30, 60}

// Quota is the state of one of a vendor's limits.
type Quota struct {
	Vendor, Name       string
	Allowed, Remaining int
}

// Metrics counts what the server does, and serves it in Prometheus's text format. Every string given to it becomes a label,
// so it must come from a small fixed set and never name a person.
//
// Prometheus's own client is not used: it would cost every process, stdio too, 4 ms and 2 MiB before main.
type Metrics struct {
	calls, durations, lookups, requests, refusals family
	quotas                                        func(context.Context) []Quota
}

// NewMetrics returns metrics that call quotas at each scrape, since other processes spend them too.
func NewMetrics(quotas func(context.Context) []Quota) *Metrics {
	return &Metrics{
		calls:     newFamily("calls_total", "counter", "Tool calls.", "outcome", "tool"),
		durations: newFamily("call_duration_seconds", "histogram", "How long tool calls took.", "tool"),
		lookups:   newFamily("cache_lookups_total", "counter", "Lookups in the cache.", "result", "vendor"),
		requests:  newFamily("vendor_requests_total", "counter", "Requests to vendors.", "outcome", "vendor"),
		refusals:  newFamily("http_refusals_total", "counter", "HTTP requests that were turned away.", "status"),
		quotas:    quotas,
	}
}

// Call counts a finished tool call.
func (m *Metrics) Call(tool string, failed bool, took time.Duration) {
	outcome := "ok"
	if failed {
		outcome = "error"
	}
	m.calls.count(outcome, tool)
	m.durations.set.GetOrCreatePrometheusHistogramExt(m.durations.series(tool), durationBuckets).Update(took.Seconds())
}

// CacheLookup counts a lookup of a vendor's data.
func (m *Metrics) CacheLookup(vendor string, hit bool) {
	result := "miss"
	if hit {
		result = "hit"
	}
	m.lookups.count(result, vendor)
}

// VendorRequest counts a request to a vendor.
func (m *Metrics) VendorRequest(vendor, outcome string) { m.requests.count(outcome, vendor) }

func (m *Metrics) refused(status int) { m.refusals.count(strconv.Itoa(status)) }

func (m *Metrics) scrape(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), quotaTimeout)
	defer cancel()
	allowed := newFamily("quota_allowed", "gauge", "Requests that our share of a vendor's limit allows.", "name", "vendor")
	remaining := newFamily("quota_remaining", "gauge", "Requests left of that share, for all replicas together.", "name", "vendor")
	for _, quota := range m.quotas(ctx) {
		allowed.set.GetOrCreateGauge(allowed.series(quota.Name, quota.Vendor), nil).Set(float64(quota.Allowed))
		remaining.set.GetOrCreateGauge(remaining.series(quota.Name, quota.Vendor), nil).Set(float64(quota.Remaining))
	}

	w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
	for _, f := range []family{m.calls, m.durations, m.lookups, m.requests, m.refusals, allowed, remaining} {
		f.write(w)
	}
	metrics.WriteGoMetrics(w)
	metrics.WriteProcMetrics(w)
	metrics.WriteFDMetrics(w)
}

// family is all the series of one metric.
type family struct {
	name, kind, help string
	labels           []string
	set              *metrics.Set
}

func newFamily(name, kind, help string, labels ...string) family {
	return family{name: "analytics_mcp_" + name, kind: kind, help: help, labels: labels, set: metrics.NewSet()}
}

func (f family) series(values ...string) string {
	pairs := make([]string, len(values))
	for i, value := range values {
		pairs[i] = f.labels[i] + "=" + strconv.Quote(value)
	}
	return f.name + "{" + strings.Join(pairs, ",") + "}"
}

func (f family) count(values ...string) { f.set.GetOrCreateCounter(f.series(values...)).Inc() }

func (f family) write(w io.Writer) {
	_, _ = fmt.Fprintf(w, "# HELP %[1]s %s\n# TYPE %[1]s %[3]s\n", f.name, f.help, f.kind) // a scraper that left needs no more
	f.set.WritePrometheus(w)
}
