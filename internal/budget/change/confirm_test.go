package change_test

import (
	"context"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"sync"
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

func TestTokenWorksInAnotherProcessAndOrderUntilItsLastSecond(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		request := previewed(t, p, limits(ana, "", bo, "300"))
		p.Stop()
		slices.Reverse(request.Overrides)
		s.SetBudget(chidi, "7")
		time.Sleep(10*time.Minute - time.Second)

		result := set(s.Start(), request)
		assert.Equal(t, change.Applied, result.Status)
		assert.Empty(t, result.Confirm)
		assert.Equal(t, map[string]string{bo: "300", chidi: "7"}, s.Budgets())
	})
}

func TestTokenIsGoodOnlyForWhatWasPreviewed(t *testing.T) {
	type attempt struct {
		*apptest.Fixture
		*apptest.Process
		*change.Request
	}
	for name, c := range map[string]struct {
		alter func(attempt)
		why   string
	}{
		"true":           {func(a attempt) { a.Confirm = "true" }, "not a token"},
		"another amount": {func(a attempt) { a.Overrides[0].Limit = "60000" }, "other overrides"},
		"another person": {func(a attempt) { a.Overrides[0].UserEmail = chidi }, "other overrides"},
		"a subset":       {func(a attempt) { a.Overrides = a.Overrides[:1] }, "other overrides"},
		"a limit moved":  {func(a attempt) { a.SetBudget(ana, "5001") }, "has changed since"},
		"a limit added":  {func(a attempt) { a.SetBudget(bo, "1") }, "has changed since"},
		"ten minutes on": {func(attempt) { time.Sleep(10 * time.Minute) }, "expired"},
		"another caller": {func(a attempt) {
			a.Context = caller.With(a.Context, caller.Caller{Name: "token:other", View: access.Admin})
		}, "another caller"},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
				request := previewed(t, p, limits(ana, "6000", bo, "300"))
				c.alter(attempt{s, p, &request})

				result := set(p, request)
				assert.Equal(t, change.Preview, result.Status)
				assert.Contains(t, strings.Join(result.Notes, " "), c.why)
				assert.Zero(t, writes(s))

				request.Confirm = result.Confirm
				assert.Equal(t, change.Applied, set(p, request).Status, "the new preview's token is good")
			})
		})
	}
}

func TestTokenWritesOnceHoweverManyProcessesUseIt(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		request := previewed(t, p, limits(ana, "6000"))
		onWrite(s, func(honest func() sim.Reply) sim.Reply {
			time.Sleep(time.Second)
			return honest()
		})
		var running sync.WaitGroup
		for _, process := range []*apptest.Process{p, p, s.Start(), s.Start()} {
			running.Go(func() { assert.Equal(t, change.Applied, set(process, request).Status) })
		}
		running.Wait()

		s.SetBudget(ana, "5000")
		time.Sleep(time.Hour)
		again := set(p, request)
		assert.Equal(t, change.Applied, again.Status)
		assert.Contains(t, strings.Join(again.Notes, " "), "already used")
		assert.Equal(t, 1, writes(s))
		assert.Equal(t, "5000", s.Budgets()[ana])
	})
}

func TestOfTwoPreviewsOfOneBudgetOnlyTheFirstConfirmedIsWritten(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		first, second := previewed(t, p, limits(ana, "6000")), previewed(t, p, limits(ana, "7000"))
		onWrite(s, func(honest func() sim.Reply) sim.Reply {
			time.Sleep(5 * time.Second)
			return honest()
		})
		var running sync.WaitGroup
		running.Go(func() { set(p, first) })
		time.Sleep(time.Second)
		result := set(s.Start(), second)
		running.Wait()
		assert.Equal(t, change.Preview, result.Status)
		assert.Equal(t, "6000", result.Changes[0].Current)
		assert.Equal(t, 1, writes(s))
	})
}

func TestPartialFailureIsShownPerPersonAndUndoesOnlyWhatApplied(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		request := previewed(t, p, limits(ana, "6000", bo, "300", stranger, "1"))
		onWrite(s, func(func() sim.Reply) sim.Reply {
			return sim.Reply{Body: []byte(`{"failures":[{"user_email":"Bo.Lindqvist@example.com","error_message":"seat suspended"}]}`)}
		})
		result := set(p, request)

		changes := byHolder(result)
		assert.Equal(t, change.Partial, result.Status)
		assert.Equal(t, change.Applied, changes[ana].Outcome)
		assert.Equal(t, change.Failed, changes[bo].Outcome)
		assert.Equal(t, "seat suspended", changes[bo].Error)
		assert.Equal(t, change.Failed, changes[stranger].Outcome)
		assert.Equal(t, new(limits(ana, "5000")), result.Undo)
		for _, r := range s.Requests("augment") {
			if r.Path == writePath {
				assert.NotContains(t, string(r.Body), stranger)
			}
		}
	})
}

func TestFailureWithABlankReasonIsStillAFailure(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		onWrite(s, func(func() sim.Reply) sim.Reply {
			return sim.Reply{Body: []byte(`{"failures":[{"user_email":"` + ana + `","error_message":" "}]}`)}
		})
		assert.Equal(t, change.Failed, set(p, previewed(t, p, limits(ana, "6000"))).Status)
	})
}

func TestUndoAndRevertPutThingsBackThroughAPreview(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		s.SetBudget("ci-bot", "900")
		before, request := s.Budgets(), limits(ana, "", bo, "300")
		request.Overrides = append(request.Overrides, change.Override{ServiceAccountName: "ci-bot", Resource: credits, Limit: "100"})
		for _, wayBack := range []func(change.Result) change.Request{
			func(r change.Result) change.Request { return *r.Undo },
			func(change.Result) change.Request { return change.Request{Revert: history(p, `{}`).Rows[0].ID} },
		} {
			back := previewed(t, p, wayBack(set(p, previewed(t, p, request))))
			assert.Equal(t, map[string]string{bo: "300", "ci-bot": "100"}, s.Budgets())
			assert.Equal(t, change.Applied, set(p, back).Status)
			assert.Equal(t, before, s.Budgets())
		}
	})
}

func TestCancelledCallDoesNotCutAWriteShort(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		request := previewed(t, p, limits(ana, "6000"))
		ctx, cancel := context.WithCancel(p.Context)
		defer cancel()
		onWrite(s, func(honest func() sim.Reply) sim.Reply {
			cancel()
			reply := honest()
			reply.Delay = time.Minute
			return reply
		})
		p.Context = ctx
		result := set(p, request)
		assert.Equal(t, change.Unknown, result.Status)
		assert.Contains(t, strings.Join(result.Notes, " "), "still under way")

		p.Stop()
		sent := len(s.Requests(""))
		assert.Equal(t, change.Applied, history(s.Start(), `{}`).Rows[0].Outcome)
		assert.Equal(t, writePath, s.Requests("")[sent-1].Path, "the reply was waited for")
		assert.Len(t, s.Requests(""), sent, "and recorded")
	})
}

func TestFiveThousandOverridesFitAResultAndRevertWhole(t *testing.T) {
	apptest.Run(t, sim.Options{People: 5000}, func(t *testing.T, s *apptest.Fixture) {
		var pairs []string
		for i, person := range s.People() {
			pairs = append(pairs, person.Email, strconv.Itoa(900_000_000+i))
		}
		pairs[1] = "1"
		p, before, request := s.Start(), s.Budgets(), limits(pairs...)
		call := func(r change.Request) (result change.Result) {
			raw, err := p.Try(setTool, arguments(r))
			require.NoError(t, err)
			assert.LessOrEqual(t, max(len(raw.Text), len(raw.Structured)), 8000)
			require.NoError(t, json.Unmarshal(raw.Structured, &result))
			assert.Equal(t, 5000, result.TotalChanges)
			return result
		}

		preview := call(request)
		warned := preview.Counts.Warnings
		require.Greater(t, len(preview.Changes), warned)
		assert.Equal(t, ana, preview.Changes[warned-1].UserEmail, "the smallest change comes early, as it has a warning")
		assert.Equal(t, "900004999", preview.Changes[warned].New)

		request.Confirm = preview.Confirm
		result := call(request)
		assert.Equal(t, 5000, result.Counts.Applied)
		assert.Equal(t, 1, writes(s))
		require.NotEmpty(t, result.Undo.Revert)

		result.Undo.Confirm = call(*result.Undo).Confirm
		assert.Equal(t, change.Applied, call(*result.Undo).Status)
		assert.Equal(t, before, s.Budgets())
		assert.Equal(t, 10_000, history(p, `{}`).TotalRows)
	})
}

func TestUsedTokenGetsItsResultWhileAWriteIsUnderWay(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		earlier := previewed(t, p, limits(bo, "300"))
		set(p, earlier)
		slow, waiting := previewed(t, p, limits(ana, "6000")), previewed(t, p, limits(chidi, "1"))
		onWrite(s, func(honest func() sim.Reply) sim.Reply {
			time.Sleep(80 * time.Second)
			return honest()
		})
		hasty := s.Start(func(c *app.Config) { c.CallTimeout = 10 * time.Second })
		for range 2 {
			result := set(hasty, slow)
			assert.Equal(t, change.Unknown, result.Status)
			assert.Contains(t, strings.Join(result.Notes, " "), "still under way")
		}
		asked := time.Now()
		assert.Equal(t, change.Applied, set(hasty, earlier).Status)
		assert.Zero(t, time.Since(asked), "a known result waits for nothing")
		assert.Contains(t, hasty.Refusal(setTool, arguments(waiting)), "another budget change")

		time.Sleep(time.Minute)
		assert.Equal(t, change.Applied, set(hasty, slow).Status)
		assert.Equal(t, 2, writes(s))
	})
}
