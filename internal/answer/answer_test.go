package answer_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

var today = period.Date(2026, 12, 21)

// withStatus returns a vendor's coverage that has that status.
func withStatus(vendor string, status answer.Status, detail string) coverage.Coverage {
	whole := coverage.Whole(vendor, today.Only())
	whole.Detail = detail
	return map[answer.Status]coverage.Coverage{
		answer.OK: whole, answer.Stale: whole.With(coverage.Stale, today.Only()), answer.Partial: whole.With(coverage.Missing, (today + 1).Only()),
		answer.Unavailable: coverage.None(vendor, coverage.Missing, detail), answer.Unsupported: coverage.None(vendor, coverage.Unsupported, detail),
	}[status]
}

func TestOnlyAGapMakesAnAnswerIncomplete(t *testing.T) {
	for status, complete := range map[answer.Status]bool{
		answer.OK: true, answer.Stale: true, answer.Unsupported: true, answer.Partial: false, answer.Unavailable: false,
	} {
		e := answer.New(today, withStatus("a", answer.OK, ""), withStatus("b", status, ""))
		assert.Equal(t, complete, e.Complete, status)
		assert.NoError(t, e.Err())
	}
}

func TestAnEnvelopeHasListsAndNeverNulls(t *testing.T) {
	encoded, err := json.Marshal(answer.New(today))
	require.NoError(t, err)
	assert.JSONEq(t, `{"today": "2026-12-21", "complete": true, "sources": [], "notes": []}`, string(encoded))
}

func TestANoteIsMadeOnce(t *testing.T) {
	e := answer.New(today)
	e.Note("2 days are estimated.")
	e.Note("")
	e.Notef("%d days are estimated.", 2)
	assert.Equal(t, []string{"2 days are estimated."}, e.Notes)
}

func TestTwoLookupsCombineWithoutHidingAGap(t *testing.T) {
	for _, c := range [][3]answer.Status{
		{"", answer.Stale, answer.Stale},
		{answer.OK, answer.OK, answer.OK},
		{answer.OK, answer.Stale, answer.Stale},
		{answer.Stale, answer.Partial, answer.Partial},
		{answer.OK, answer.Unavailable, answer.Partial},
		{answer.Unavailable, answer.Unavailable, answer.Unavailable},
		{answer.Unavailable, answer.Unsupported, answer.Unavailable},
	} {
		a, b := withStatus("v", c[0], ""), withStatus("v", c[1], "")
		assert.Equal(t, c[2], answer.SourceOf(a.And(b)).Status, "%q and %q", c[0], c[1])
		assert.Equal(t, c[2], answer.SourceOf(b.And(a)).Status, "%q and %q", c[1], c[0])
	}
}

func TestCombinedLookupsKeepTheOldestCopyAndTheLongestWait(t *testing.T) {
	a, b := withStatus("v", answer.Stale, "Old."), withStatus("v", answer.Partial, "Gap.")
	a.FetchedAt, a.RetryAfterSeconds = today.Start().Add(time.Hour), 60
	b.FetchedAt, b.RetryAfterSeconds = today.Start(), 5
	assert.Equal(t, answer.Source{Vendor: "v", Status: answer.Partial, FetchedAt: today.Start(), Detail: "Old. Gap.", RetryAfterSeconds: 60},
		answer.SourceOf(a.And(b).And(b)))

	for i := range 100 {
		a = a.And(withStatus("v", answer.Stale, fmt.Sprintf("Reason %d.", i)))
	}
	assert.Less(t, len(a.Detail), 300)
}

func TestNoDataIsAnErrorThatGivesEachReasonGapsFirst(t *testing.T) {
	down := withStatus("c", answer.Unavailable, "It is down.")
	e := answer.New(today, down)
	require.EqualError(t, e.Err(), "c (unavailable): It is down.")

	e = answer.New(today,
		withStatus("a", answer.Unsupported, "No tokens."),
		withStatus("b", answer.Unsupported, "No tokens."), down)
	require.EqualError(t, e.Err(), "no vendor could answer:\n- c (unavailable): It is down.\n- a, b (unsupported): No tokens.")
}

func TestFollowingNextOffsetShowsEveryRowOfEveryLaneOnce(t *testing.T) {
	for _, c := range []struct {
		limit, fit int
		want       [][]int
	}{
		{2, 9, [][]int{{1, 2, 3, 4}, {5, 6, 7}, {9}}},
		{5, 3, [][]int{{1, 2, 3, 4, 5, 6}, {7, 9}}},
		{5, 9, [][]int{{1, 2, 3, 4, 5, 6, 7, 9}}},
	} {
		var pages [][]int
		for w := (answer.Window{Limit: c.limit}); pages == nil || w.Offset > 0; {
			l := answer.Listing[int]{Merge: cmp.Compare[int]}
			l.Add(w, []int{1, 3, 5, 7, 9}, 5)
			l.Add(w, []int{2, 4, 6}, 3)
			page := l.Page(min(c.fit, l.Depth()))
			assert.Equal(t, 8, page.TotalRows)
			pages, w.Offset = append(pages, page.Rows), page.NextOffset
		}
		assert.Equal(t, c.want, pages)
	}
}

func TestAnOffsetPastTheEndGivesAnEmptyLastPage(t *testing.T) {
	var l answer.Listing[int]
	l.Add(answer.Window{Limit: 10, Offset: 50}, []int{1, 2}, 2)
	assert.Equal(t, answer.Page[int]{Rows: []int{}, TotalRows: 2}, l.Page(l.Depth()))
}
