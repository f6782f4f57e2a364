package cache_test

import (
	"context"
	"net"
	"net/http"
	"net/http/httptrace"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/cache/fetch"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// invented returns a lookup in a daily dataset whose fetches only call say, and a count of those fetches.
func invented(t *testing.T, s *apptest.Fixture, say func(*fact.Builder)) (look func(fact.Metric, period.Range) *cache.Facts, fetches *int) {
	p, fetches := s.Start(apptest.OneShot), new(0)
	key := keys(p)["augment credits"]
	key.Dataset = &vendors.Dataset{Name: "invented", Schedule: period.Schedule{Cadence: 4 * time.Hour}, Feeds: []*vendors.Feed{{
		Name: "day", Endpoint: key.Dataset.Finest().Endpoint,
		Shape: fact.Shape{Metrics: []fact.Metric{fact.Tokens, fact.Requests}, Daily: true},
		Fetch: func(_ context.Context, _ vendors.Session, _ period.Range, out *fact.Builder) error {
			*fetches++
			say(out)
			return nil
		},
	}}}
	return func(m fact.Metric, days period.Range) *cache.Facts {
		return p.Usage.Cache.Facts(t.Context(), key, planner.Need{Metric: m, Buckets: []period.Range{days}})
	}, fetches
}

func TestAPendingDayIsMissingAndAskedForHourly(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		pending := lastWeek.End.Only()
		look, fetches := invented(t, s, func(out *fact.Builder) { out.Pending(pending) })
		for _, wait := range []int{3600, 60} {
			got := look(fact.Tokens, lastWeek)
			assert.Equal(t, answer.Partial, answer.SourceOf(got.Coverage).Status)
			assert.Equal(t, period.Set{pending}, got.Days(coverage.Absent))
			assert.Contains(t, got.Detail, "not published")
			assert.Equal(t, wait, got.RetryAfterSeconds)
			assert.False(t, look(fact.Tokens, pending).HasData())
			assert.Equal(t, 1, *fetches)
			time.Sleep(59 * time.Minute)
		}
		pending = period.Range{}
		assert.Equal(t, answer.OK, answer.SourceOf(look(fact.Tokens, lastWeek).Coverage).Status)
	})
}

func TestAVendorThatLagsByHoursLacksTheDaysThatItHasNotReached(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		look, _ := invented(t, s, func(out *fact.Builder) { out.AsOf = time.Now().Add(-4 * time.Hour) })
		days := period.Ending(today+1, 5)
		sleepUntil(today+1, 2*time.Hour)
		assert.Equal(t, period.Set{period.Ending(today+1, 2)}, look(fact.Tokens, days).Days(coverage.Absent))
		sleepUntil(today+1, 5*time.Hour)
		assert.Equal(t, answer.OK, answer.SourceOf(look(fact.Tokens, days).Coverage).Status)
	})
}

func TestAMetricFromBeforeItExistedIsMissingAndNotAskedForAgain(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		first, firstThree := lastWeek.Start.Only(), period.Ending(lastWeek.Start+2, 3)
		look, fetches := invented(t, s, func(out *fact.Builder) {
			out.Unknown(first)
			out.Unknown(firstThree, fact.Tokens)
		})
		for range 2 {
			got := look(fact.Tokens, lastWeek)
			assert.Equal(t, answer.Partial, answer.SourceOf(got.Coverage).Status)
			assert.Equal(t, period.Set{firstThree}, got.Days(coverage.Absent))
			assert.Contains(t, got.Detail, "no figures for tokens on "+firstThree.String())
			assert.Zero(t, got.RetryAfterSeconds)
			assert.Equal(t, period.Set{first}, look(fact.Requests, lastWeek).Days(coverage.Absent))
			time.Sleep(24 * time.Hour)
		}
		assert.Equal(t, 1, *fetches)
	})
}

func TestALastingRefusalIsUnsupportedAndRememberedForADay(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		refusal := sim.Reply{Status: http.StatusBadRequest, Body: []byte(`{"error":"QUOTA billing strategy is not yet supported by this endpoint"}`)}
		fail(s, "windsurf", refusal)
		for _, period := range []string{"last_week", "yesterday", "today"} {
			report := s.Start().Report(`{"period": "` + period + `"}`)
			source := apptest.Source(report.Envelope, "windsurf")
			assert.True(t, report.Complete)
			assert.Equal(t, answer.Unsupported, source.Status)
			assert.Zero(t, source.RetryAfterSeconds)
			time.Sleep(8*time.Hour - time.Minute)
		}
		assert.Equal(t, 1, s.Queries("windsurf"))

		s.Intercept(nil)
		p := s.Start(apptest.OneShot)
		apptest.Call[struct{}](p, "windsurf_active_users", dates(lastWeek))
		time.Sleep(3 * time.Minute)
		assertRight(t, s, p, "windsurf", lastWeek, "")
	})
}

func TestARefreshAsksInSpiteOfALastingRefusal(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		fail(s, "windsurf", sim.Reply{Status: http.StatusBadRequest, Body: []byte(`{"error":"QUOTA billing strategy is not yet supported"}`)})
		p := s.Start(apptest.OneShot)
		key, quietly := keys(p)["windsurf consumption"], func(cache.Progress) {}
		assert.True(t, fetch.IsUnsupported(p.Usage.Cache.Sync(t.Context(), key, lastWeek, quietly)))
		s.Intercept(nil)
		require.NoError(t, p.Usage.Cache.Refresh(t.Context(), key, lastWeek, quietly))
		assertRight(t, s, p, "windsurf", today.Only(), "")
	})
}

// offline is a transport that can make no connection.
type offline struct{}

func (offline) RoundTrip(r *http.Request) (*http.Response, error) {
	httptrace.ContextClientTrace(r.Context()).GetConn(r.Host)
	return nil, &net.OpError{Op: "dial", Err: syscall.ECONNREFUSED}
}

func TestARequestThatNeverLeftCostsNothingAndHoldsUpNoOtherProcess(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		cutOff := s.Start(func(c *app.Config) { c.Transport = offline{} })
		for range 10 {
			time.Sleep(3 * time.Second)
			assert.Regexp(t, "HTTPS_PROXY.*try again in", cutOff.Refusal("usage_report", question("windsurf", lastWeek, "")))
		}
		p := s.Start(apptest.OneShot)
		quotas, err := p.Status.Quotas(t.Context())
		require.NoError(t, err)
		for _, q := range quotas {
			assert.Zero(t, q.Used, q.Vendor)
		}
		assertRight(t, s, p, "windsurf", lastWeek, "")
	})
}
