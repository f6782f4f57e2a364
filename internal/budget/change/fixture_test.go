package change_test

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/change"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment/augmentsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const (
	setTool     = "augment_set_budget_overrides"
	historyTool = "augment_budget_history"
	writePath   = "set-user-budget-overrides"
	credits     = "BUDGET_RESOURCE_CREDITS_CONSUMED"
	dollars     = "BUDGET_RESOURCE_USD_COST"

	ana      = "ana.moreira@example.com"
	bo       = "bo.lindqvist@example.com"
	chidi    = "chidi.okafor@example.com"
	stranger = "stranger@example.com"
)

// run starts a test in which Ana has a limit of 5,000, and uses 100 a day: 1,800 so far. Bo and Chidi have neither.
func run(t *testing.T, test func(*testing.T, *apptest.Fixture, *apptest.Process)) {
	t.Helper()
	company := sim.Options{People: 3, Edit: func(_ period.Day, u *sim.Usage) {
		augmentsim.Of(u).Credits = []augmentsim.CreditUse{{User: ana, Model: "a-model", Credits: 100}}
	}}
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		for holder := range s.Budgets() {
			s.SetBudget(holder, "")
		}
		s.SetBudget(ana, "5000")
		test(t, s, s.Start())
	})
}

// limits makes a request of pairs of an email and its limit. An empty limit clears.
func limits(pairs ...string) (r change.Request) {
	for pair := range slices.Chunk(pairs, 2) {
		r.Overrides = append(r.Overrides, change.Override{UserEmail: pair[0], Resource: credits, Limit: pair[1], Clear: pair[1] == ""})
	}
	return r
}

func arguments(r change.Request) string {
	encoded, _ := json.Marshal(r)
	return string(encoded)
}

func set(p *apptest.Process, r change.Request) change.Result {
	result, _ := apptest.Call[change.Result](p, setTool, arguments(r))
	return result
}

// previewed returns the request with its preview's token.
func previewed(t *testing.T, p *apptest.Process, r change.Request) change.Request {
	t.Helper()
	r.Confirm = set(p, r).Confirm
	require.NotEmpty(t, r.Confirm)
	return r
}

type page struct {
	answer.Envelope
	answer.Page[change.Entry]
}

func history(p *apptest.Process, arguments string) page {
	result, _ := apptest.Call[page](p, historyTool, arguments)
	return result
}

func writes(s *apptest.Fixture) int {
	return len(slices.DeleteFunc(s.Requests("augment"), func(r sim.Request) bool { return r.Path != writePath }))
}

// onWrite answers the write endpoint with f, and every other honestly.
func onWrite(s *apptest.Fixture, f func(honest func() sim.Reply) sim.Reply) {
	s.Intercept(func(r sim.Request, honest func() sim.Reply) sim.Reply {
		if r.Path == writePath {
			return f(honest)
		}
		return honest()
	})
}

func byHolder(r change.Result) map[string]change.Change {
	changes := map[string]change.Change{}
	for _, c := range r.Changes {
		changes[c.String()] = c
	}
	return changes
}
