package cache_test

import (
	"errors"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const (
	colleague = "bob@example.com"
	withheld  = "; the server's operator can see more."
)

func asMember(p *apptest.Process) *apptest.Process {
	member := *p
	member.Context = caller.With(p.Context, caller.Caller{Name: "token:ana", View: access.Member("ana@example.com")})
	return &member
}

func naming(status int) sim.Reply {
	return sim.Reply{Status: status, Body: []byte(`{"error":"ask ` + colleague + `"}`)}
}

func TestAMemberIsToldOfAFailureAndItsBackoffOnlyInOurOwnWords(t *testing.T) {
	for status, ownWords := range map[int]string{
		http.StatusBadGateway:   "Augment is failing (502); try again in 5 s",
		http.StatusUnauthorized: "Augment did not accept the secret (401)",
		http.StatusForbidden:    "Augment denied access (403)",
	} {
		apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
			fail(s, "augment", naming(status))
			asked := question("augment", lastWeek, "")
			assertOwnWords := func() {
				told := asMember(s.Start()).Refusal("usage_report", asked)
				assert.Contains(t, told, ownWords)
				assert.Contains(t, told, withheld)
				assert.NotContains(t, told, colleague)
			}
			assertOwnWords()
			assert.Zero(t, cost(s, "augment", assertOwnWords), "another process reads the reason from the ledger")
			assert.Contains(t, s.Start().Refusal("usage_report", asked), colleague, "an admin reads it all")
		})
	}
}

func TestAllOfABackoffThatAnEarlierReleaseStoredMayBeTheVendorsWords(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		fail(s, "augment", naming(http.StatusBadGateway))
		asked := question("augment", lastWeek, "")
		s.Start().Refusal("usage_report", asked)
		tamper(t, s, `UPDATE analytics_ledger SET state = CAST(json_remove(CAST(state AS TEXT), '$.hold.own_words') AS BLOB)`)

		told := asMember(s.Start()).Refusal("usage_report", asked)
		assert.Contains(t, told, "Augment's data could not be fetched; try again in 5 s"+withheld)
		assert.NotContains(t, told, colleague)
		assert.Contains(t, s.Start().Refusal("usage_report", asked), colleague)
	})
}

func TestAMemberIsNotToldWhatTheStoreSaid(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(apptest.OneShot)
		assertRight(t, s, p, "augment", lastWeek, "")
		refuseWrites(t, s, "analytics_blocks")
		for _, source := range []string{"the failure", "its back-off"} {
			told := asMember(p).Refusal("usage_report", question("windsurf", lastWeek, ""))
			assert.Contains(t, told, "server's store cannot be used", source)
			assert.NotContains(t, told, "disk is full", source)
			assert.NotContains(t, told, s.Store, source)
		}
	})
}

func TestAMemberIsToldNothingOfAnErrorThatSetsNoWordsApart(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		account := keys(p)["augment credits"].Account
		told, _ := cache.Explain(asMember(p).Context, account, errors.New("the row of "+colleague+" is wrong"))
		assert.Equal(t, "Augment's data could not be fetched"+withheld, told)
	})
}

func TestAMemberIsToldAllOfAFailureThatQuotesNobody(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		fail(s, "augment", sim.Reply{Status: http.StatusTooManyRequests, Header: http.Header{"Retry-After": {"600"}}})
		p, asked := s.Start(), question("augment", lastWeek, "")
		told := asMember(p).Refusal("usage_report", asked)
		assert.Contains(t, told, "rate limit is used up (429)")
		assert.Equal(t, p.Refusal("usage_report", asked), told)
	})
}
