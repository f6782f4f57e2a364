//go:build bench

package bench

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store/storetest"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// mixed returns questions about up to three weeks each, ending in the last 40 days, three in ten of them about one person.
func mixed(n int, people []sim.Person, vendors string, metrics ...string) []string {
	random := rand.New(rand.NewPCG(1, 2))
	latest := period.DayOf(time.Now()) - 2
	groupings := []string{"", "user", "model", "user,model", "day", "week"}
	questions := make([]string, n)
	for i := range questions {
		days := period.Ending(latest-period.Day(random.IntN(40)), 1+random.IntN(21))
		user := ""
		if random.IntN(10) < 3 {
			user = people[random.IntN(len(people))].Email
		}
		metric := metrics[random.IntN(len(metrics))]
		groupBy := groupings[random.IntN(len(groupings))]
		questions[i] = fmt.Sprintf(`{"vendors":%q,"metric":%q,"start_date":"%s","end_date":"%s","group_by":%q,"users":%q}`,
			vendors, metric, days.Start, days.End, groupBy, user)
	}
	return questions
}

// urlCache answers a URL that it has seen before, for ever.
type urlCache struct {
	vendors http.RoundTripper
	bodies  sync.Map
}

func (c *urlCache) RoundTrip(r *http.Request) (*http.Response, error) {
	body, held := c.bodies.Load(r.URL.String())
	if !held {
		response, err := c.vendors.RoundTrip(r)
		if err != nil || response.StatusCode != http.StatusOK {
			return response, err
		}
		defer func() { _ = response.Body.Close() }()
		body, err = io.ReadAll(response.Body)
		if err != nil {
			return nil, err
		}
		c.bodies.Store(r.URL.String(), body)
	}
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(bytes.NewReader(body.([]byte)))}, nil
}

// The baseline asks each question of an empty store, so that it makes that question's cheapest requests, through a urlCache.
// Quotas are lifted on both sides: this counts requests, and the baseline would need days.
func BenchmarkRequestsFor300Questions(b *testing.B) {
	for _, mix := range []struct {
		name, vendors string
		metrics       []string
	}{
		{"credits-at-two-vendors", "augment,windsurf", []string{"credits"}},
		{"credits", "", []string{"credits"}},
		{"seven-metrics", "", []string{"credits", "cost_usd", "tokens", "requests", "messages", "lines_of_code", "active_users"}},
	} {
		b.Run(mix.name, func(b *testing.B) {
			unlimited := func(c *app.Config) { c.QuotaShare = 10_000 }
			ours, theirs := apptest.New(b, sim.Options{NoQuota: true}), apptest.New(b, sim.Options{NoQuota: true})
			server := ours.Start(unlimited)
			byURL := &urlCache{vendors: theirs}
			for _, question := range mixed(300, ours.People(), mix.vendors, mix.metrics...) {
				result, err := server.Try("usage_report", question)
				require.True(b, err != nil || bytes.Contains(result.Structured, complete), result.Text)

				cold := theirs.Start(unlimited, apptest.OneShot, func(c *app.Config) {
					c.Store = storetest.SQLite(b)
					c.Transport = byURL
				})
				_, coldErr := cold.Try("usage_report", question)
				require.Equal(b, err, coldErr) // only where no vendor has that metric by that dimension
				cold.Stop()
			}
			for _, vendor := range server.Usage.Vendors {
				b.Logf("%s: %d, baseline %d", vendor.Name, ours.Queries(vendor.Name), theirs.Queries(vendor.Name))
			}
			b.ReportMetric(float64(ours.Queries("")), "requests")
			b.ReportMetric(float64(theirs.Queries("")), "baseline-requests")
		})
	}
}
