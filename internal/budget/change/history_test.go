package change_test

import (
	"bytes"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/change"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

func TestWriteIsNeverResentAndIsReadBackIfItsReplyIsUnclear(t *testing.T) {
	for name, c := range map[string]struct {
		arrives bool
		reply   sim.Reply
		want    change.Outcome
	}{
		"dropped after":  {true, sim.Reply{Drop: true}, change.Applied},
		"dropped before": {false, sim.Reply{Drop: true}, change.Failed},
		"502 after":      {true, sim.Reply{Status: 502}, change.Applied},
		"500 before":     {false, sim.Reply{Status: 500}, change.Failed},
		"a proxy's page": {false, sim.Reply{Body: []byte("<html>")}, change.Failed},
		"half a reply":   {true, sim.Reply{Body: []byte(`{"fail`)}, change.Applied},
		"403":            {false, sim.Reply{Status: 403}, change.Failed},
		"429":            {false, sim.Reply{Status: 429, Header: http.Header{"Retry-After": {"1"}}}, change.Failed},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
				request := previewed(t, p, limits(ana, "6000"))
				onWrite(s, func(honest func() sim.Reply) sim.Reply {
					if c.arrives {
						honest()
					}
					return c.reply
				})
				assert.Equal(t, c.want, set(p, request).Status)
				assert.Equal(t, c.want, set(p, request).Status)
				assert.Equal(t, c.want, history(p, `{}`).Rows[0].Outcome)
				assert.Equal(t, 1, writes(s))
			})
		})
	}
}

func TestWriteThatArrivesLateIsCorrectedInTheHistory(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		onWrite(s, func(func() sim.Reply) sim.Reply { return sim.Reply{Status: 504} })
		result := set(p, previewed(t, p, limits(ana, "6000", bo, "300")))
		require.Equal(t, change.Failed, result.Status)
		assert.Contains(t, result.Changes[0].Error, "may yet arrive")

		s.SetBudget(ana, "6000")
		time.Sleep(11 * time.Minute)
		assert.Equal(t, change.Applied, history(p, `{"user":"`+ana+`"}`).Rows[0].Outcome)

		s.SetBudget(bo, "300")
		settled := history(p, `{"user":"`+bo+`"}`).Rows[0]
		assert.Equal(t, change.Failed, settled.Outcome, "a change after the write was settled is someone else's")
		assert.Equal(t, "read back unchanged", settled.Error)
	})
}

func TestOutcomeStaysUnknownUntilItCanBeReadBack(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		request := previewed(t, p, limits(ana, "6000", bo, "300"))
		onWrite(s, func(honest func() sim.Reply) sim.Reply {
			honest()
			s.Intercept(func(sim.Request, func() sim.Reply) sim.Reply { return sim.Reply{Drop: true} })
			return sim.Reply{Drop: true}
		})
		result := set(p, request)
		assert.Equal(t, change.Unknown, result.Status)
		assert.Len(t, result.Undo.Overrides, 2)
		during := history(p, `{}`)
		assert.Equal(t, change.Unknown, during.Rows[0].Outcome)
		assert.Contains(t, strings.Join(during.Notes, " "), "could not be checked")

		s.Intercept(nil)
		s.SetBudget(bo, "42")
		time.Sleep(5 * time.Minute)
		after := history(p, `{}`).Rows
		assert.Equal(t, change.Applied, after[0].Outcome)
		assert.Equal(t, change.Unknown, after[1].Outcome)
		assert.Contains(t, after[1].Error, "read back as 42")
	})
}

func TestWriteOfAProcessThatDiedIsSettledByTheNextLookOrWrite(t *testing.T) {
	for name, c := range map[string]struct {
		arrives, writeFirst bool
		want                change.Outcome
	}{
		"it had arrived":       {true, false, change.Applied},
		"it had not":           {false, false, change.Failed},
		"another write covers": {true, true, change.Applied},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
				request := previewed(t, p, limits(ana, "6000"))
				// Without its store, a process leaves what a killed one does: no outcome, and a lease that must lapse.
				onWrite(s, func(honest func() sim.Reply) sim.Reply {
					assert.NoError(t, p.Store.Close())
					if c.arrives {
						return honest()
					}
					return sim.Reply{Drop: true}
				})
				_, _ = p.Try(setTool, arguments(request))
				s.Intercept(nil)

				next := s.Start()
				if c.writeFirst {
					require.Equal(t, change.Applied, set(next, previewed(t, next, limits(ana, "5000"))).Status)
				}
				rows, sent := history(next, `{}`).Rows, writes(s)
				assert.Equal(t, c.want, rows[len(rows)-1].Outcome)
				assert.Equal(t, c.want, set(next, request).Status)
				assert.Equal(t, sent, writes(s))
			})
		})
	}
}

func TestStoreFailingInMidWriteIsNotTakenForAFailedWrite(t *testing.T) {
	for _, drop := range []bool{false, true} {
		run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
			request := previewed(t, p, limits(ana, "6000"))
			onWrite(s, func(honest func() sim.Reply) sim.Reply {
				assert.NoError(t, p.Store.Close())
				reply := honest()
				reply.Drop = drop
				return reply
			})
			assert.Contains(t, []change.Outcome{change.Applied, change.Unknown}, set(p, request).Status)
		})
	}
}

func TestHistoryIsNewestFirstFilteredAndPaged(t *testing.T) {
	run(t, func(t *testing.T, _ *apptest.Fixture, p *apptest.Process) {
		for _, request := range []change.Request{limits(ana, "1", bo, "2"), limits(ana, "3"), limits(chidi, "4", ana, "5")} {
			set(p, previewed(t, p, request))
		}
		newLimits := func(filter string) (all []string) {
			for offset := 0; ; {
				page := history(p, fmt.Sprintf(`{"user":%q,"limit":2,"offset":%d}`, filter, offset))
				for _, row := range page.Rows {
					all = append(all, row.New)
				}
				if offset = page.NextOffset; offset == 0 {
					assert.Len(t, all, page.TotalRows)
					return all
				}
			}
		}
		assert.Equal(t, []string{"4", "5", "3", "1", "2"}, newLimits(""))
		assert.Equal(t, []string{"5", "3", "1"}, newLimits(strings.ToUpper(ana)))
		assert.Contains(t, history(p, `{"user":"ana"}`).Notes[0], "whole email")

		oldest := history(p, `{"offset":3}`).Rows[0]
		assert.Equal(t, apptest.Noon, oldest.At.UTC())
		assert.Equal(t, []string{"os:test", ana, "5000"}, []string{oldest.Caller, oldest.UserEmail, oldest.Current})
	})
}

func TestWriteForSomeoneElseDoesNotEndTheWatchForALateOne(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		onWrite(s, func(func() sim.Reply) sim.Reply { return sim.Reply{Status: 504} })
		require.Equal(t, change.Failed, set(p, previewed(t, p, limits(ana, "6000"))).Status)
		s.Intercept(nil)
		require.Equal(t, change.Applied, set(p, previewed(t, p, limits(bo, "300"))).Status)

		s.SetBudget(ana, "6000")
		assert.Equal(t, change.Applied, history(p, `{"user":"`+ana+`"}`).Rows[0].Outcome)
	})
}

func TestVendorsReplyOutranksAReadBack(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		request := previewed(t, p, limits(ana, "6000"))
		onWrite(s, func(honest func() sim.Reply) sim.Reply {
			// What another process does once the lease of one that is suspended, or cut off from the store, has lapsed.
			sent, err := p.Store.BudgetWrites(t.Context(), p.Usage.Accounts[0].DataKey(), true)
			if assert.NoError(t, err) && assert.Len(t, sent, 1) {
				sent[0].Settled, sent[0].Data = true, bytes.ReplaceAll(sent[0].Data, []byte(change.Unknown), []byte(change.Failed))
				assert.NoError(t, p.Store.RecordOutcome(t.Context(), sent[0]))
			}
			return honest()
		})
		require.Equal(t, change.Applied, set(p, request).Status)

		entry := history(p, `{}`).Rows[0]
		assert.Equal(t, change.Applied, entry.Outcome)
		assert.Equal(t, "5000", set(p, change.Request{Revert: entry.ID}).Changes[0].New)
	})
}
