package all_test

import (
	"bytes"
	"context"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/verify"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

var company = sim.Options{People: 30}

// run verifies some vendors, or all, in a process of its own.
func run(t *testing.T, s *apptest.Fixture, names ...string) (results []verify.Result) {
	t.Helper()
	p := s.Start(apptest.OneShot)
	defer p.Stop()
	for _, a := range p.Usage.Accounts {
		if len(names) == 0 || slices.Contains(names, a.Name) {
			result, err := verify.Run(p.Context, p.Usage.Cache, a, func(verify.Outcome) {})
			require.NoError(t, err)
			results = append(results, result)
		}
	}
	return results
}

func lines(r verify.Result, verdict vendors.Verdict) (found []string) {
	for _, o := range r.Outcomes {
		if o.Verdict == verdict {
			found = append(found, o.String())
		}
	}
	return found
}

func TestHonestVendorsAreConfirmedWithinTwoScarceQueries(t *testing.T) {
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		for _, r := range run(t, s.WithEveryVendor()) {
			assert.NotEmpty(t, lines(r, vendors.Confirmed), r.Account.Name)
			assert.Empty(t, lines(r, vendors.Contradicted), r.Account.Name)
			assert.Equal(t, period.Ending(period.Date(2026, 11, 12), 3), r.Days)
		}
		scarce := slices.DeleteFunc(s.Requests("windsurf"), func(r sim.Request) bool { return r.Method == http.MethodPost || r.FollowUp })
		assert.Len(t, scarce, 2, "the older API, which takes POST, has a limit of its own")
	})
}

func TestTheReportHasShapesButNoNameSecretOrAmount(t *testing.T) {
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		s.WithEveryVendor().Intercept(func(r sim.Request, honest func() sim.Reply) sim.Reply {
			reply := honest()
			switch r.Path {
			case "total-cost-per-day":
				return sim.Reply{Status: http.StatusBadRequest, Body: []byte(`{"errors": [{"description": "ana.moreira@example.com may not"}]}`)}
			case "summary":
				reply.Body = bytes.Replace(reply.Body, []byte("{"), []byte(`{"by_person": {"ana.moreira@example.com": 424242},`), 1)
			}
			return reply
		})
		report := verify.Report("1.0", run(t, s))
		assert.Contains(t, report, "consumption.data[].consumption.message_count: integer\n")
		assert.Contains(t, report, "summary.by_person.*: integer\n")
		assert.Contains(t, report, "(a request failed)")
		assert.NotRegexp(t, `@|moreira|ci-bot|424242`, report)
		for _, v := range s.Start().Usage.Vendors {
			assert.NotContains(t, report, s.Settings[v.Secrets[0].Name])
		}
	})
}

// endExclusively has GEAI answer nothing for a single day, as it would if endDate were exclusive.
func endExclusively(r sim.Request, honest func() sim.Reply) sim.Reply {
	if strings.HasPrefix(r.Path, "agent-usage") && r.Query.Get("startDate") == r.Query.Get("endDate") {
		return sim.Reply{Body: []byte(`{"agentUsage": []}`)}
	}
	return honest()
}

func TestAContradictionStandsInAnswersUntilItIsConfirmed(t *testing.T) {
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		server := s.Start()
		doubted := func(tool, arguments string) bool {
			e, _ := apptest.Call[answer.Envelope](server, tool, arguments)
			return strings.Contains(strings.Join(e.Notes, " "), "verify")
		}
		const cost = `{"metric": "cost_usd", "period": "last_week"}`
		require.False(t, doubted("usage_report", cost))

		s.Intercept(endExclusively)
		wrong := lines(run(t, s, "geai")[0], vendors.Contradicted)
		assert.Regexp(t, `includes both its ends.*: [0-9.,]+ \(cost_usd asked as a range\) against 0 \(.*verify --report`, strings.Join(wrong, "\n"))
		assert.True(t, doubted("usage_report", cost), "a running server sees it, in an answer that it had kept")
		assert.True(t, doubted("geai_total_cost", `{}`))
		assert.False(t, doubted("usage_report", `{"vendors": ["augment"]}`))

		s.Intercept(func(sim.Request, func() sim.Reply) sim.Reply { return sim.Reply{Status: http.StatusForbidden} })
		assert.Empty(t, lines(run(t, s, "geai")[0], vendors.Confirmed))
		assert.True(t, doubted("usage_report", cost), "a run that could not test it clears nothing")

		s.Intercept(nil)
		run(t, s, "geai")
		assert.False(t, doubted("usage_report", cost))
	})
}

func TestAContradictionConcernsOnlyItsDataset(t *testing.T) {
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		s.Intercept(func(r sim.Request, honest func() sim.Reply) sim.Reply {
			reply := honest()
			if r.Path == "daily-usage" {
				reply.Body = bytes.ReplaceAll(reply.Body, []byte(`"total_tool_calls":`), []byte(`"calls":`))
			}
			return reply
		})
		require.NotEmpty(t, lines(run(t, s, "augment")[0], vendors.Contradicted))
		p := s.Start()
		assert.Contains(t, strings.Join(p.Report(`{"metric": "messages", "vendors": ["augment"]}`).Notes, " "), "verify")
		assert.Empty(t, p.Report(`{"metric": "credits", "vendors": ["augment"]}`).Notes)
	})
}

func TestDaysWithoutUseConfirmNothing(t *testing.T) {
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		s.Withhold("augment", period.Ending(period.DayOf(apptest.Noon), 30))
		r := run(t, s, "augment")[0]
		for _, o := range r.Outcomes[len(r.Account.Checks):] {
			assert.Equal(t, vendors.Untested, o.Verdict, o.String())
		}
	})
}

func TestDaysThatAreNotPublishedContradictNothing(t *testing.T) {
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		s.WithEveryVendor().Intercept(func(r sim.Request, honest func() sim.Reply) sim.Reply {
			if strings.HasSuffix(r.Path, "/latest") {
				return sim.Reply{Body: []byte(`{"download_links": [], "report_end_day": "2026-11-09"}`)}
			} else if strings.HasSuffix(r.Path, "users-1-day") {
				return sim.Reply{Status: http.StatusNoContent}
			}
			return honest()
		})
		r := run(t, s, "copilot")[0]
		assert.Empty(t, lines(r, vendors.Contradicted))
		assert.Contains(t, lines(r, vendors.Untested)[0], "has not published all of 2026-11-11")
	})
}

func TestAFigureThatTheVendorLacksContradictsNothing(t *testing.T) {
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		s.WithEveryVendor().Intercept(func(_ sim.Request, honest func() sim.Reply) sim.Reply {
			reply := honest()
			reply.Body = bytes.ReplaceAll(reply.Body, []byte(`"ai_credits_used"`), []byte(`"other"`))
			return reply
		})
		r := run(t, s, "copilot")[0]
		assert.Empty(t, lines(r, vendors.Contradicted))
		assert.Contains(t, lines(r, vendors.Untested)[0], "no such figure")
	})
}

func TestACheckOfManySlowPagesIsSeenThrough(t *testing.T) {
	apptest.Run(t, sim.Options{People: 5, PageRows: 2}, func(t *testing.T, s *apptest.Fixture) {
		s.Intercept(func(_ sim.Request, honest func() sim.Reply) sim.Reply {
			reply := honest()
			reply.Delay = time.Minute
			return reply
		})
		for _, o := range run(t, s, "augment")[0].Outcomes {
			assert.False(t, o.Failed, o.String())
		}
	})
}

func TestAnInterruptedRunKeepsWhatItFound(t *testing.T) {
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		s.Intercept(endExclusively)
		p := s.Start()
		ctx, interrupt := context.WithCancel(t.Context())
		defer interrupt()
		geai := p.Usage.Accounts[slices.IndexFunc(p.Usage.Accounts, func(a *vendors.Account) bool { return a.Name == "geai" })]
		_, err := verify.Run(ctx, p.Usage.Cache, geai, func(o verify.Outcome) {
			if o.Verdict == vendors.Contradicted {
				interrupt()
			}
		})
		require.ErrorIs(t, err, context.Canceled)
		assert.Contains(t, strings.Join(p.Report(`{"metric": "tokens", "vendors": ["geai"]}`).Notes, " "), "verify")
	})
}
