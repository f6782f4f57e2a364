package cursor_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/cursor"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/vendortest"
)

const eventFeed = "events/user_model_day"

var day = period.Date(2026, time.December, 1)

// scripted runs a test at noon on the day after day.
func scripted(t *testing.T, test func(*testing.T, *vendortest.Session)) {
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(day.End().Add(12 * time.Hour)))
		test(t, vendortest.New(t, cursor.Vendor))
	})
}

// event is an included request of Ana's, but for the fields given, which override its own.
func event(fields string) string {
	return `{"timestamp": "1796119200123", "userEmail": "ana@example.com", "model": "m", "kind": "Included in Business", ` + fields + `}`
}

func page(number, of, count int, events ...string) string {
	return fmt.Sprintf(`{"totalUsageEventsCount": %d, "pagination": {"currentPage": %d, "hasNextPage": %t}, "usageEvents": [%s]}`,
		count, number, number < of, strings.Join(events, ","))
}

func only(events ...string) string { return page(1, 1, len(events), events...) }

func TestWhatAnEventAddsUpTo(t *testing.T) {
	for name, c := range map[string]struct{ fields, want string }{
		"the charge has the fee and the discount in it, and all four kinds of token count": {
			`"kind": "Usage-based", "chargedCents": 12.25, "cursorTokenFee": 1, "tokenUsage": {"inputTokens": 1, "outputTokens": 20,
				"cacheWriteTokens": 300, "cacheReadTokens": 4000, "totalCents": 12.5, "discountPercentOff": 10}`,
			"ana@example.com m cost_usd=0.1225 billed_usd=0.1225 tokens=4321",
		},
		"included use is priced but not billed": {`"chargedCents": 8, "isChargeable": true`, "ana@example.com m cost_usd=0.08 billed_usd=0 tokens=0"},
		"a charge of 0 is real": {
			`"chargedCents": 0, "requestsCosts": 5, "tokenUsage": {"inputTokens": 7, "totalCents": 30}`, "ana@example.com m cost_usd=0 billed_usd=0 tokens=7",
		},
		"an error needs no charge":  {`"kind": "Errored, Not Charged"`, "ana@example.com m cost_usd=0 billed_usd=0 tokens=0"},
		"the kind has an older key": {`"kind": "", "kindLabel": "Usage-based", "chargedCents": "4"`, "ana@example.com m cost_usd=0.04 billed_usd=0.04 tokens=0"},
		"a removed member's cost is kept": {
			`"userEmail": "", "serviceAccountId": "null", "chargedCents": 4`, "N/D m cost_usd=0.04 billed_usd=0 tokens=0",
		},
		"a service account goes by its name": {
			`"userEmail": "", "serviceAccountName": "Nightly", "chargedCents": 4`, "Nightly m cost_usd=0.04 billed_usd=0 tokens=0",
		},
		"or by its address": {
			`"userEmail": "Bot@example.com", "serviceAccountName": "Bot", "chargedCents": 4`, "bot@example.com m cost_usd=0.04 billed_usd=0 tokens=0",
		},
	} {
		scripted(t, func(t *testing.T, s *vendortest.Session) {
			facts, err := s.OK(only(event(c.fields))).Fetch(eventFeed, day.Only())
			require.NoError(t, err, name)
			assert.Equal(t, []string{"2026-12-01: " + c.want + " requests=1"}, facts.Rows, name)
			assert.Empty(t, facts.Blocks[0].Lacks, name)
		})
	}
}

func TestAKindIsKnownHoweverItIsSpelled(t *testing.T) {
	for billed, kinds := range map[string][]string{
		"0.04": {"usage_based", "Usage Based", "usageBased", "USAGE_EVENT_KIND_USAGE_BASED", "On-Demand", "on_demand"},
		"0":    {"Included", "Included in Enterprise", "USAGE_EVENT_KIND_INCLUDED_IN_PRO_PLUS", "USAGE_EVENT_KIND_ERRORED_NOT_CHARGED", "Free"},
	} {
		for _, kind := range kinds {
			scripted(t, func(t *testing.T, s *vendortest.Session) {
				facts, err := s.OK(only(event(`"chargedCents": 4, "kind": "`+kind+`"`))).Fetch(eventFeed, day.Only())
				require.NoError(t, err)
				assert.Equal(t, billed, vendors.Total(fact.BilledUSD, facts.Blocks...).String(), kind)
				assert.Empty(t, facts.Blocks[0].LeftOut, kind)
			})
		}
	}
}

func TestEqualEventsAllCountAndTheirFractionsAddUpBeforeRounding(t *testing.T) {
	scripted(t, func(t *testing.T, s *vendortest.Session) {
		e := event(`"chargedCents": 0.000025`)
		facts, err := s.OK(page(1, 2, 4, e, e), page(2, 2, 4, e, e)).Fetch(eventFeed, day.Only())
		require.NoError(t, err)
		assert.Equal(t, []string{"2026-12-01: ana@example.com m cost_usd=0.000001 billed_usd=0 tokens=0 requests=4"}, facts.Rows)
	})
}

func TestADaysTotalLosesNothingToTheRoundingOfItsRows(t *testing.T) {
	scripted(t, func(t *testing.T, s *vendortest.Session) {
		var events []string
		for model := range 100 {
			events = append(events, event(fmt.Sprintf(`"model": "m%d", "chargedCents": 1.00004`, model)))
		}
		facts, err := s.OK(only(events...)).Fetch(eventFeed, day.Only())
		require.NoError(t, err)
		assert.Equal(t, "1.00004", vendors.Total(fact.CostUSD, facts.Blocks...).String())
	})
}

func TestADayEndsOnItsLastMillisecond(t *testing.T) {
	scripted(t, func(t *testing.T, s *vendortest.Session) {
		_, err := s.OK(only()).Fetch(eventFeed, day.Only())
		require.NoError(t, err)
		assert.JSONEq(t, `{"startDate": 1796083200000, "endDate": 1796169599999, "page": 1, "pageSize": 1000}`, s.Posted()[0])
	})
}

func TestPagesThatShiftAreReadAgainWithoutTheLastMinutes(t *testing.T) {
	scripted(t, func(t *testing.T, s *vendortest.Session) {
		a, b := event(`"chargedCents": 1`), event(`"chargedCents": 20`)
		s.OK(page(1, 2, 2, a), page(2, 3, 3, a), page(1, 2, 2, a), page(2, 2, 2, b))
		facts, err := s.Fetch(eventFeed, period.Range{Start: day, End: day + 1})
		require.NoError(t, err)
		assert.Equal(t, []string{"2026-12-01: ana@example.com m cost_usd=0.21 billed_usd=0 tokens=0 requests=2"}, facts.Rows)
		for i, end := range []time.Duration{0, 0, -10 * time.Minute, -10 * time.Minute} {
			assert.Contains(t, s.Posted()[i], fmt.Sprint(`"endDate":`, time.Now().Add(end).UnixMilli()))
		}
	})
}

func TestEventsThatCannotBeTrustedAreRefused(t *testing.T) {
	e := event(`"chargedCents": 1`)
	for says, replies := range map[string][]string{
		"went from 2 to 3":         {page(1, 2, 2, e), page(2, 3, 3, e), page(1, 2, 2, e), page(2, 3, 3, e)},
		"counts 5 rows":            {page(1, 1, 5, e)},
		"it is page 1, not page 2": {page(1, 2, 2, e)},
		`no "hasNextPage"`:         {`{"totalUsageEventsCount": 0, "usageEvents": [], "pagination": {}}`},
		"has no date":              {only(`{"chargedCents": 1}`)},
		"dated 2026-12-02":         {only(event(`"timestamp": 1796169600000, "chargedCents": 1`))},
		"too large to be true":     {only(e, event(`"chargedCents": 1e17`))},
		"not 2026-12-01 as asked":  {`{"period": {"startDate": 1796169600000},` + only()[1:]},
	} {
		scripted(t, func(t *testing.T, s *vendortest.Session) {
			_, err := s.OK(replies...).Fetch(eventFeed, day.Only())
			assert.ErrorContains(t, err, says)
		})
	}
}

func TestAFieldThatEventsLackIsUnknownNotZero(t *testing.T) {
	for fields, lacks := range map[string][]fact.Metric{
		`"requestsCosts": 2`:                             {fact.BilledUSD, fact.CostUSD},
		`"chargedCents": 2, "kind": ""`:                  {fact.BilledUSD},
		`"chargedCents": 2, "tokenUsage": {"input": 10}`: {fact.Tokens},
	} {
		scripted(t, func(t *testing.T, s *vendortest.Session) {
			facts, err := s.OK(only(event(fields))).Fetch(eventFeed, day.Only())
			require.NoError(t, err)
			assert.Equal(t, lacks, facts.Blocks[0].Lacks, fields)
		})
	}
}

func TestOnlyEmptyDaysLongAgoMayBeLost(t *testing.T) {
	scripted(t, func(t *testing.T, s *vendortest.Session) {
		recent, err := s.OK(only()).Fetch(eventFeed, period.Ending(day, 7))
		require.NoError(t, err)
		assert.Empty(t, recent.Note)
		old, err := s.Fetch(eventFeed, period.Ending(day-100, 7))
		require.NoError(t, err)
		assert.Contains(t, old.Note, "lost rather than zero")
	})
}

func TestLinesAreThoseAcceptedAndWhoIsActiveIsCursorsWord(t *testing.T) {
	scripted(t, func(t *testing.T, s *vendortest.Session) {
		row := func(day, name string, active bool, lines, shown int) string {
			return fmt.Sprintf(`{"day": %q, "email": "%s@example.com", "isActive": %t, "totalLinesAdded": 410, "acceptedLinesAdded": %d,
				"totalTabsShown": %d, "totalTabsAccepted": 0}`, day, name, active, lines, shown)
		}
		s.OK(`{"pagination": {"page": 1, "hasNextPage": false}, "data": [` + strings.Join([]string{
			row("2026-12-01", "coder", true, 260, 9), row("2026-12-01", "chatter", true, 0, 0), row("2026-12-01", "idle", false, 0, 0),
			row("2026-12-01", "reader", false, 0, 3), row("2026-12-02", "coder", true, 5, 5),
		}, ",") + `]}`)
		figures, err := s.Fetch("activity/user_day", day.Only())
		require.NoError(t, err)
		assert.Equal(t, []string{
			"2026-12-01: coder@example.com N/D lines_of_code=260 completions=9 completions_accepted=0",
			"2026-12-01: reader@example.com N/D lines_of_code=0 completions=3 completions_accepted=0",
		}, figures.Rows)
		active, err := s.Fetch("activity/active_day", day.Only())
		require.NoError(t, err)
		assert.Equal(t, []string{"2026-12-01: coder@example.com N/D active_days=1", "2026-12-01: chatter@example.com N/D active_days=1"}, active.Rows)
	})
}

func TestSpendIsPagedUntilItsTotalPages(t *testing.T) {
	s := vendortest.New(t, cursor.Vendor).OK(
		`{"teamMemberSpend": [{"spendCents": 9}], "totalPages": 2}`, `{"teamMemberSpend": [{"spendCents": 1}], "totalPages": 2}`)
	joined, err := s.Join("spend", `{"sort_by": "amount"}`)
	require.NoError(t, err)
	assert.JSONEq(t, `[{"spendCents": 9}, {"spendCents": 1}]`, string(joined.Body["teamMemberSpend"]))
	assert.JSONEq(t, `{"sortBy": "amount", "page": 2, "pageSize": 100}`, s.Posted()[1])
}

func TestASeatIsAMemberWhoIsNeitherRemovedNorFree(t *testing.T) {
	facts, err := vendortest.New(t, cursor.Vendor).OK(`{"teamMembers": [
		{"id": 1, "email": "owner@example.com", "role": "owner"}, {"id": "user_2", "email": "free@example.com", "role": "free-owner"},
		{"email": "unpaid@example.com", "role": "FREE_OWNER"},
		{"email": "gone@example.com", "role": "member", "isRemoved": true}]}`).Fetch("seats/list", day.Only())
	require.NoError(t, err)
	assert.Equal(t, []string{"2026-12-01: owner@example.com 1 N/D N/D seats=1 seat_since=0 seat_last_active=0 seat_cancelled=0"}, facts.Rows)
}
