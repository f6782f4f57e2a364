package all_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// These tests hold of every vendor, and know none by name.

var smallPages = sim.Options{People: 20, PageRows: 5, NoQuota: true}

// Each feed is compared at its own finest grain, so feeds that agree with the truth agree with each other.
func TestEveryFeedAgreesWithTheTruth(t *testing.T) {
	eachVendor(t, smallPages, func(t *testing.T, s *subject) {
		for _, d := range s.account.Datasets {
			members := s.members(d)
			for _, f := range d.Feeds {
				blocks, err := s.fetch(d, f)
				require.NoError(t, err, "%s/%s", d.Name, f.Name)
				by := slices.DeleteFunc(dimension.Stored(), func(by fact.Dimension) bool { return !slices.Contains(f.Dimensions, by) })
				for _, m := range fact.Metrics {
					if !f.Has(m) {
						continue
					}
					if m != fact.ActiveUsers || d == s.account.Dataset(m) {
						assert.NotEmpty(t, sums(s.truth(d, days), s.named(m)), "the truth has no %s for %s", m, d.Name)
					}
					for span, b := range blocks {
						assert.Equal(t, sums(s.truth(d, span), s.named(m), by...), sums(rowsIn(b, members), m, by...), "%s of %s/%s, %s", m, d.Name, f.Name, span)
					}
				}
			}
		}
	})
}

// question asks for a metric by some dimensions, and reported puts the answer in the form of sums.
func (s *subject) question(m fact.Metric, days period.Range, by ...fact.Dimension) string {
	groups, _ := json.Marshal(append([]fact.Dimension{"vendor"}, by...))
	return fmt.Sprintf(`{"metric": %q, "start_date": %q, "end_date": %q, "group_by": %s, "limit": 200}`, s.named(m), days.Start, days.End, groups)
}

func reported(report apptest.Report, by ...fact.Dimension) map[string]string {
	figures := map[string]string{}
	for _, row := range report.Rows {
		labels := sim.Labels{}
		for _, d := range by {
			labels[d] = row.Label(d)
		}
		if row.Value.Float() != 0 {
			figures[keyOf(labels, by...)] = row.Value.String()
		}
	}
	return figures
}

// mainQuestion returns the vendor's first metric that is summed, by user if it can be.
func (s *subject) mainQuestion() (fact.Metric, []fact.Dimension) {
	m := fact.Metrics[slices.IndexFunc(fact.Metrics, func(m fact.Metric) bool { return s.account.Dataset(m) != nil })]
	if s.account.Dataset(m, fact.User) == nil {
		return m, nil
	}
	return m, []fact.Dimension{fact.User}
}

func (s *subject) assertRight(p *apptest.Process, m fact.Metric, by ...fact.Dimension) {
	report := p.Report(s.question(m, days, by...))
	assert.Equal(s.t, answer.OK, report.Sources[0].Status, report.Sources[0].Detail)
	assert.Equal(s.t, sums(s.truth(s.account.Dataset(m, by...), days), s.named(m), by...), reported(report, by...), "%s by %s", m, by)
}

func patient(c *app.Config) { c.CallTimeout = time.Hour }

func TestEveryReportAgreesWithTheTruth(t *testing.T) {
	eachVendor(t, sim.Options{People: 20}, func(_ *testing.T, s *subject) {
		p := s.Start(apptest.OneShot, patient)
		for _, m := range fact.Metrics {
			if s.account.Dataset(m) != nil {
				s.assertRight(p, m)
			}
			for _, by := range dimension.Stored() {
				if s.account.Dataset(m, by) != nil {
					s.assertRight(p, m, by)
				}
			}
		}
	})
}

func TestTheSeatListHasEachHolderOnce(t *testing.T) {
	eachVendor(t, smallPages, func(t *testing.T, s *subject) {
		list, holders := s.account.Seats, s.API(s.account.Vendor.Name).Seats
		if list == nil {
			return
		}
		require.NotNil(t, holders, "the simulator must say who holds a seat")
		var want []sim.Fact
		for _, user := range holders() {
			want = append(want, sim.Fact{Labels: sim.Labels{fact.User: user}, Values: sim.Values{vendors.SeatCount: 1e6}})
		}
		blocks, err := s.fetch(list.Dataset, list.Finest())
		require.NoError(t, err)
		got := rowsIn(blocks[period.DayOf(time.Now()).Only()], s.members(list.Dataset))
		assert.NotEmpty(t, got)
		assert.Equal(t, sums(want, vendors.SeatCount, fact.User), sums(got, vendors.SeatCount, fact.User))
	})
}

// losses are the ways in which a reply goes missing.
var losses = map[string]func(honest sim.Reply) sim.Reply{
	"a 500":          func(sim.Reply) sim.Reply { return sim.Reply{Status: http.StatusInternalServerError} },
	"a drop":         func(sim.Reply) sim.Reply { return sim.Reply{Drop: true} },
	"a proxy's page": func(sim.Reply) sim.Reply { return sim.Reply{Body: []byte("<html>Sign in</html>")} },
	"half a reply": func(r sim.Reply) sim.Reply {
		r.Body, r.Cut = r.Body[:len(r.Body)/2], true
		return r
	},
}

func TestAFetchThatLosesItsLastPageFails(t *testing.T) {
	eachVendor(t, smallPages, func(t *testing.T, s *subject) {
		paged := false
		for d, f := range s.feeds {
			s.Intercept(nil)
			before := len(s.Requests(""))
			_, err := s.fetch(d, f)
			require.NoError(t, err, "%s/%s", d.Name, f.Name)
			requests := len(s.Requests("")) - before
			paged = paged || f.Endpoint.Paging != nil
			for name, lose := range losses {
				left := requests
				s.Intercept(func(_ sim.Request, honest func() sim.Reply) sim.Reply {
					if left--; left > 0 {
						return honest()
					}
					return lose(honest())
				})
				_, err := s.fetch(d, f)
				assert.ErrorContains(t, err, s.account.Title, "%s in %s/%s", name, d.Name, f.Name)
			}
		}
		assert.True(t, !paged || slices.ContainsFunc(s.Requests(""), func(r sim.Request) bool { return r.FollowUp }),
			"the simulator must heed PageRows, and know a later page")
	})
}

func TestAReportExplainsALostPageAndKeepsNothingOfIt(t *testing.T) {
	eachVendor(t, smallPages, func(t *testing.T, s *subject) {
		m, by := s.mainQuestion()
		_, err := s.fetch(s.account.Dataset(m, by...), s.account.Dataset(m, by...).Finest())
		require.NoError(t, err)
		paged := slices.ContainsFunc(s.Requests(""), func(r sim.Request) bool { return r.FollowUp })

		s.Intercept(func(r sim.Request, honest func() sim.Reply) sim.Reply {
			if r.FollowUp || !paged {
				return sim.Reply{Status: http.StatusBadGateway}
			}
			return honest()
		})
		p := s.Start(apptest.OneShot)
		if result, err := p.Try("usage_report", s.question(m, days, by...)); err != nil {
			require.ErrorContains(t, err, "502")
		} else {
			assert.Contains(t, result.Text, "502")
			assert.Contains(t, string(result.Structured), `"complete":false`)
		}

		s.Intercept(nil)
		time.Sleep(2 * time.Hour)
		s.assertRight(s.Start(apptest.OneShot, patient), m, by...)
	})
}

func TestAWrongSecretIsNamedByItsSetting(t *testing.T) {
	eachVendor(t, smallPages, func(t *testing.T, s *subject) {
		setting := s.account.Client.SecretName
		s.Settings[setting] += "-wrong" // its start may say what kind of key it is
		s.connect()
		for d, f := range s.feeds {
			_, err := s.fetch(d, f)
			assert.ErrorContains(t, err, setting, "%s/%s", d.Name, f.Name)
		}
		for _, e := range s.account.Endpoints {
			assert.ErrorContains(t, s.join(e), setting, e.Name)
		}
		m, by := s.mainQuestion()
		message := s.Start().Refusal("usage_report", s.question(m, days, by...))
		assert.Contains(t, message, setting)
		assert.NotContains(t, message, s.Settings[setting])
	})
}

// colouring adds a parameter that no vendor has.
type colouring struct{ http.RoundTripper }

func (c colouring) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.URL.RawQuery += "&colour=red"
	return c.RoundTripper.RoundTrip(r)
}

func TestEveryEndpointIsSimulatedAndTakesOnlyKnownParameters(t *testing.T) {
	eachVendor(t, sim.Options{People: 5, NoQuota: true}, func(t *testing.T, s *subject) {
		for _, e := range s.account.Endpoints {
			s.transport = s.Simulator
			assert.NoError(t, s.join(e), e.Name)
			s.transport = colouring{s.Simulator}
			assert.ErrorContains(t, s.join(e), "colour is not a parameter", e.Name)
		}
	})
}

func TestTheQuotaHoldsUnderACrowd(t *testing.T) {
	const askers, each = 12, 6
	tried := map[*wire.RateLimit]bool{}
	eachVendor(t, sim.Options{People: 5}, func(t *testing.T, s *subject) {
		m, by := s.mainQuestion()
		limit := s.account.Dataset(m, by...).Finest().Endpoint.RateLimit
		if tried[limit] { // most variants share their vendor's
			return
		}
		tried[limit] = true
		hasty := func(c *app.Config) { c.CallTimeout = 5 * time.Second }
		processes := []*apptest.Process{s.Start(hasty, apptest.OneShot), s.Start(hasty, apptest.OneShot)}
		var crowd sync.WaitGroup
		var answered atomic.Int32
		for i := range askers {
			crowd.Go(func() {
				for n := range each {
					day := days.End - period.Day(3*(n*askers+i))
					if _, err := processes[i%len(processes)].Try("usage_report", s.question(m, day.Only(), by...)); err == nil {
						answered.Add(1)
					}
				}
			})
		}
		crowd.Wait()

		assert.Positive(t, answered.Load())
		for _, r := range s.Requests("") {
			assert.NotContains(t, []int{http.StatusTooManyRequests, http.StatusForbidden}, r.Status, r.Path)
		}
		// Some limits are our own, so the simulator does not enforce them.
		allowed := 0
		for _, l := range s.account.RateLimits() {
			allowed += l.Burst + l.Requests*int(time.Since(apptest.Noon)/l.Per+1)
		}
		assert.LessOrEqual(t, s.Queries(s.account.Vendor.Name), allowed)
	})
}
