package geai_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/geai/geaisim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const (
	lastWeek   = `{"period": "last_week", "vendors": ["geai"], "metric": "cost_usd"`
	byProject  = lastWeek + `, "group_by": ["project"]}`
	ownProject = "the token's own project"
)

var (
	company = sim.Options{People: 12}
	week    = (period.DayOf(apptest.Noon) - 7).Week()
)

// costOf returns last week's true cost of one project, or of all.
func costOf(s *apptest.Fixture, project string) fact.Number {
	var cost int64
	for day := range week.Days() {
		for _, use := range geaisim.Of(s.Usage(day)).Uses {
			if project == "" || use.Project == project {
				cost += use.Cost
			}
		}
	}
	return fact.CostUSD.Number(cost)
}

// refuseOrganization has the organization's endpoint fail with an error id, and the project's show nothing.
func refuseOrganization(s *apptest.Fixture, id int) {
	s.Intercept(func(r sim.Request, honest func() sim.Reply) sim.Reply {
		switch {
		case strings.Contains(r.Path, "organization"):
			return sim.JSON(http.StatusBadRequest, sim.Object{"errors": []sim.Object{{"id": id, "description": "no"}}})
		case r.Path == "agent-usage-per-project":
			return sim.JSON(http.StatusOK, sim.Object{"agentUsage": []sim.Object{}})
		}
		return honest()
	})
}

func TestEveryAnswerFromAProjectTokenSaysSo(t *testing.T) {
	apptest.Run(t, sim.Options{People: 12, Vendors: []any{geaisim.Options{ProjectToken: true}}}, func(t *testing.T, s *apptest.Fixture) {
		_, text := apptest.Call[answer.Envelope](s.Start(), "geai_total_cost", `{}`)
		assert.Contains(t, text, "may be one project")
		for _, question := range []string{lastWeek + `, "group_by": ["day"]}`, byProject} {
			report := s.Start().Report(question)
			assert.Equal(t, costOf(s, geaisim.Project), report.Totals[0].Value)
			assert.Contains(t, strings.Join(report.Notes, ""), ownProject)
		}
		_, text = apptest.Call[answer.Envelope](s.Start(), "geai_total_cost", `{}`)
		assert.Contains(t, text, ownProject)
		assert.Equal(t, 4, s.Queries("geai"), "the scope is asked for once")
	})
}

func TestAnAnswerAboutAChosenProjectSaysSo(t *testing.T) {
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		assert.NotContains(t, strings.Join(s.Start().Report(lastWeek+"}").Notes, ""), "project")
		s.Settings["GEAI_PROJECT_ID"] = geaisim.ProjectID
		assert.Contains(t, strings.Join(s.Start().Report(lastWeek+"}").Notes, ""), "GEAI_PROJECT_ID alone")
	})
}

func TestAPassingErrorIsNoLackOfScope(t *testing.T) {
	for _, id := range []int{500, 2} {
		apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
			refuseOrganization(s, id)
			p := s.Start()
			assert.Contains(t, p.Refusal("usage_report", byProject), "refused the request")
			s.Intercept(nil)
			time.Sleep(time.Minute)
			assert.Equal(t, costOf(s, ""), p.Report(byProject).Totals[0].Value)
		})
	}
}

func TestAProjectIsNeverComparedWithTheOrganization(t *testing.T) {
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		s.Start().Report(byProject)
		refuseOrganization(s, 7)
		report := s.Start().Report(lastWeek + `, "compare": true, "group_by": ["project"]}`)
		assert.False(t, report.Complete)
		assert.Contains(t, report.Sources[0].Detail, "no longer lets the secret")
		assert.Zero(t, report.Totals[0].Previous)

		time.Sleep(time.Minute)
		assert.Contains(t, s.Start().Refusal("usage_report", lastWeek+`, "group_by": ["day"]}`), "no longer lets the secret")
	})
}

func TestAProjectsFactsGiveWayOnceTheOrganizationIsSeen(t *testing.T) {
	for name, later := range map[string]func(*apptest.Process){
		"a day later": func(p *apptest.Process) {
			time.Sleep(25 * time.Hour)
			p.Report(`{"period": "today", "vendors": ["geai"], "metric": "cost_usd"}`)
		},
		"in a store that keeps no scope": func(p *apptest.Process) {
			notes, err := p.Usage.Store.Entries(p.Context, "reach/")
			require.NoError(t, err)
			require.NoError(t, p.Usage.Store.DeleteEntry(p.Context, notes[0].Name))
		},
	} {
		apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
			refuseOrganization(s, 7)
			assert.Zero(t, s.Start().Report(byProject).Totals[0].Value.Float())
			s.Intercept(nil)
			later(s.Start())
			report := s.Start().Report(byProject)
			assert.Equal(t, costOf(s, ""), report.Totals[0].Value, name)
			assert.NotContains(t, strings.Join(report.Notes, ""), "project")
		})
	}
}
