package change_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/change"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

func TestPreviewShowsOldNewAndUsedAndWritesNothing(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		result, text := apptest.Call[change.Result](p, setTool, arguments(limits(strings.ToUpper(ana), "8000", bo, "300", stranger, "1")))

		assert.Equal(t, change.Preview, result.Status)
		assert.Equal(t, apptest.Noon.Add(10*time.Minute), result.ExpiresAt)
		assert.Equal(t, change.Counts{Added: 1, Raised: 1, LeftOut: 1}, result.Counts)
		changes := byHolder(result)
		assert.Equal(t, []string{"5000", "8000", "1800"}, []string{changes[ana].Current, changes[ana].New, changes[ana].UsedThisMonth.String()})
		assert.Equal(t, []string{"", "300", "0"}, []string{changes[bo].Current, changes[bo].New, changes[bo].UsedThisMonth.String()})
		assert.Contains(t, changes[stranger].Error, "left out")
		assert.Contains(t, text, result.Confirm)
		assert.Contains(t, text, "wait for their yes")
		assert.Zero(t, writes(s))
		assert.Empty(t, history(p, `{}`).Rows)
	})
}

func TestPreviewWarnsBelowUseAndAtTenTimes(t *testing.T) {
	run(t, func(t *testing.T, _ *apptest.Fixture, p *apptest.Process) {
		for limit, want := range map[string]string{
			"1799": "below what is already used", "1800": "", "49999": "", "50000": "ten times", "999999999999999999": "ten times", "": "",
		} {
			result, text := apptest.Call[change.Result](p, setTool, arguments(limits(ana, limit)))
			assert.Contains(t, result.Changes[0].Warning, want, limit)
			assert.Equal(t, want != "", strings.Contains(text, "WARNING"), limit)
		}
	})
}

func TestPreviewDoesWithoutUseThatCannotBeHad(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		s.Intercept(func(r sim.Request, honest func() sim.Reply) sim.Reply {
			if r.Path == "credit-usage-by-user" {
				return sim.Reply{Status: 503}
			}
			return honest()
		})
		result := set(p, limits(ana, "10"))
		assert.NotEmpty(t, result.Confirm)
		assert.True(t, result.Changes[0].UsedThisMonth.IsZero(), "unknown use is absent, not 0")
		assert.Contains(t, strings.Join(result.Notes, " "), "nothing warns of a limit below it")
	})
}

func TestPreviewOfStrangersAloneGivesNoToken(t *testing.T) {
	run(t, func(t *testing.T, _ *apptest.Fixture, p *apptest.Process) {
		request := limits(stranger, "10")
		request.Overrides = append(request.Overrides, change.Override{ServiceAccountName: "no-bot", Resource: credits, Limit: "10"})
		result := set(p, request)
		assert.Empty(t, result.Confirm)
		assert.Equal(t, change.Counts{LeftOut: 2}, result.Counts)
	})
}

func TestPreviewLeavesOutThousandsOfStrangers(t *testing.T) {
	run(t, func(t *testing.T, _ *apptest.Fixture, p *apptest.Process) {
		pairs := []string{ana, "8000"}
		for i := range 4999 {
			pairs = append(pairs, fmt.Sprintf("someone.who.has.left.%d@example.com", i), "10")
		}
		assert.Equal(t, change.Counts{Raised: 1, LeftOut: 4999}, set(p, limits(pairs...)).Counts)
	})
}

func withLimit(limit string) string {
	return fmt.Sprintf(`{"overrides":[{"user_email":%q,"resource":%q,"limit":%s}]}`, ana, credits, limit)
}

func TestAmountIsReadAsMeant(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		for typed, want := range map[string]string{
			`"7000"`: "7000", `7001`: "7001", `7002.0`: "7002", `" 7003 "`: "7003",
			`"999999999999999999"`: "999999999999999999", `123456789012345679`: "123456789012345679",
		} {
			preview, _ := apptest.Call[change.Result](p, setTool, withLimit(typed))
			request := limits(ana, want)
			request.Confirm = preview.Confirm
			assert.Equal(t, change.Applied, set(p, request).Status, typed)
			assert.Equal(t, want, s.Budgets()[ana])
		}
	})
}

func TestBadInputIsRefusedBeforeAnyRequest(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		for _, limit := range []string{`""`, `null`, `0`, `"0"`, `"000"`, `0.0`} {
			assert.Contains(t, p.Refusal(setTool, withLimit(limit)), "empty or zero limit", limit)
		}
		for _, limit := range []string{
			`"5,000"`, `"5.000"`, `"5 000"`, `"5k"`, `"$50"`, `-5`, `"+5"`, `1.5`, `1e3`, `"0x10"`, `"007"`, `"５０"`, `true`, `"1000000000000000000"`,
		} {
			assert.Contains(t, p.Refusal(setTool, withLimit(limit)), "not a plain whole number", limit)
		}
		assert.Contains(t, p.Refusal(setTool, withLimit(`"5","limit":"5000"`)), `"overrides[0].limit" is given twice`)
		one := func(o change.Override) change.Request { return change.Request{Overrides: []change.Override{o}} }
		mixed := limits(ana, "1", bo, "1")
		mixed.Overrides[1].Resource = dollars
		for _, bad := range []struct {
			request change.Request
			want    string
		}{
			{change.Request{}, "give from 1 to 5000"},
			{limits(ana, "1", strings.ToUpper(ana), "2"), "overrides[0] too"},
			{limits(ana+","+bo, "1"), "not one email address"},
			{limits("ci-bot", "1"), "use service_account_name"},
			{limits("a\x1b[2J@example.com", "1"), "control character"},
			{mixed, "a plan has only one"},
			{one(change.Override{Resource: credits, Limit: "1"}), "exactly one of"},
			{one(change.Override{UserEmail: ana, ServiceAccountName: "ci-bot", Resource: credits, Limit: "1"}), "exactly one of"},
			{one(change.Override{UserEmail: ana, Resource: credits, Limit: "1", Clear: true}), "both a limit and clear"},
			{one(change.Override{UserEmail: ana, Resource: "tokens", Limit: "1"}), credits},
			{change.Request{Overrides: mixed.Overrides, Revert: "abc"}, "give one or the other"},
			{change.Request{Revert: "abc"}, "not the id of a write"},
			{change.Request{Overrides: make([]change.Override, 5001)}, "over the limit of 5000"},
		} {
			assert.Contains(t, p.Refusal(setTool, arguments(bad.request)), bad.want)
		}
		assert.Empty(t, s.Requests(""))
	})
}

func TestWrongResourceChangesNothingAndSaysWhy(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		request := limits(bo, "50")
		request.Overrides[0].Resource = dollars
		assert.Contains(t, p.Refusal(setTool, arguments(request)), "does not match this company's billing plan")
		assert.Zero(t, writes(s))

		// With no override to tell the plan by, only the vendor can refuse.
		s.SetBudget(ana, "")
		result := set(p, previewed(t, p, request))
		assert.Equal(t, change.Failed, result.Status)
		assert.Contains(t, result.Changes[0].Error, "whose budgets are of BUDGET_RESOURCE_CREDITS_CONSUMED")
		assert.Empty(t, s.Budgets())
	})
}

func TestReadersAndReadOnlyServersSeeHistoryButCannotWrite(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		require.Equal(t, change.Applied, set(p, previewed(t, p, limits(bo, "1"))).Status)
		request := previewed(t, p, limits(ana, "6000"))
		readOnly, reader := s.Start(func(c *app.Config) { c.ReadOnly = true }), s.Start()
		reader.Context = caller.With(t.Context(), caller.Caller{Name: caller.From(p.Context).Name, View: access.Reader})
		for _, other := range []*apptest.Process{readOnly, reader} {
			for _, tool := range other.Tools.List(other.Context) {
				assert.NotEqual(t, setTool, tool.Name)
			}
			assert.Contains(t, other.Refusal(setTool, arguments(request)), "there is no tool")
			assert.Len(t, history(other, `{}`).Rows, 1)
		}
		assert.Equal(t, 1, writes(s))
	})
}
