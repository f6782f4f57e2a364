package demo

import (
	"fmt"
	"net/http"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

func TestBadParametersAreRefusedByName(t *testing.T) {
	f := setUp(t, Options{People: 5, NoQuota: true})
	for _, c := range []struct {
		target string
		status int
		says   string
	}{
		{augment + "dau?date=2026-12-21", 400, `{"error":{"code":"InvalidArgument","message":"date must be 2026-12-20`},
		{augment + "dau?date=2024-12-20", 400, "2 years"},
		{augment + "dau?date=20/12/2026", 400, "YYYY-MM-DD"},
		{augment + "dau?page_size=251", 400, "1 to 250"},
		{augment + "user-activity?page_size=101", 400, "1 to 100"},
		{augment + "daily-usage?end_date=2026-12-21", 400, "end_date must be 2026-12-20"},
		{augment + "dau-count?start_date=2026-12-21", 400, "start_date"},
		{augment + "dau-count?start_date=2026-09-21&end_date=2026-12-20", 400, "91 days"},
		{augment + "credit-usage-by-user?end_date=2026-12-22", 400, "end_date must be 2026-12-21"},
		{augment + "credit-usage-by-user?by_date=yes", 400, "by_date"},
		{augment + "credit-usage-by-user?page_size=501", 400, "1 to 500"},
		{augment + "credit-usage-by-user?cursor=abc", 400, "cursor"},
		{augment + "get-user-budget-overrides", 404, "no endpoint GET"},
		{windsurf + "consumption" + augmentWeek, 400, `{"error":"product is required"}`},
		{windsurf + "consumption?product=agent&start_date=2026-09-21&end_date=2026-12-20", 400, "91 days"},
		{windsurf + "consumption" + windsurfWeek + "&page_size=10001", 400, "1 to 10000"},
		{windsurf + "consumption" + windsurfWeek + "&group_by=user&group_by=ide", 400, "more than once"},
		{windsurf + "consumption" + windsurfWeek + "&group_id=group_none", 403, "group_none"},
		{windsurf + "active-users" + windsurfWeek + "&group_by=ide", 400, "group_by takes user"},
		{scopix + "summary?end_date=2026-12-20", 422, `{"detail":[{"loc":["query","end_date"]`},
		{scopix + "details?limit=101", 422, "1 to 100"},
		{scopix + "top-endpoints?limit=51", 422, "1 to 50"},
		{scopix + "plan?period=week", 422, "month, quarter, year"},
		{scopix + "tokens/monthly" + scopixWeek, 422, "YYYY-MM-DD"},
		{geai + "total-cost", 400, `{"errors":[{"description":"startDate is required"`},
		{geai + "total-cost?startDate=2026-12-02&endDate=2026-12-01", 400, "after endDate"},
	} {
		reply := f.get(c.target)
		assert.Equal(t, c.status, reply.Status, c.target)
		assert.Contains(t, string(reply.Body), c.says, c.target)
	}
}

func TestAugmentFillsInMissingDates(t *testing.T) {
	f := setUp(t, Options{People: 5})
	for target, want := range map[string]string{
		"dau-count":                                  "[2026-12-14] [2026-12-20]",
		"dau-count?start_date=2026-12-01":            "[2026-12-01] [2026-12-07]",
		"dau-count?start_date=2026-12-18":            "[2026-12-18] [2026-12-20]",
		"dau-count?end_date=2026-12-10":              "[2026-12-04] [2026-12-10]",
		"credit-usage-by-user":                       "[2026-12-14] [2026-12-20]",
		"credit-usage-by-user?start_date=2026-12-18": "[2026-12-18] [2026-12-21]",
	} {
		reply := f.get(augment + target)
		got := fmt.Sprint(f.values(reply, "metadata.effective_start_date"), f.values(reply, "metadata.effective_end_date"))
		assert.Equal(t, want, got, target)
	}
}

func TestAugmentPublishesActivityAtTwo(t *testing.T) {
	f := setUp(t, Options{})
	f.now = today.Start().Add(2*time.Hour - time.Second)
	assert.Empty(t, f.all(augment+"dau?", "users"))
	assert.NotEmpty(t, f.all(augment+"credit-usage-by-user?start_date=2026-12-20&end_date=2026-12-20", "records"))
	f.pass(time.Second)
	assert.NotEmpty(t, f.all(augment+"dau?", "users"))
}

func TestAugmentHasTwoBucketsThatShutForTenSeconds(t *testing.T) {
	f := setUp(t, Options{People: 5})
	assert.Equal(t, 20, f.admitted(augment+"dau", ""))
	assert.Equal(t, 0, f.admitted(augment+"dau-count", ""))
	assert.Equal(t, 10, f.admitted(augment+"credit-usage-by-user", ""))
	f.pass(9 * time.Second)
	assert.Equal(t, 0, f.admitted(augment+"dau", ""))
	f.pass(time.Second)
	assert.Equal(t, 10, f.admitted(augment+"dau", ""))
	assert.Equal(t, 5, f.admitted(augment+"credit-usage-by-user", ""))
}

func TestWindsurfAllowsTenQueriesInAnyHour(t *testing.T) {
	f := setUp(t, Options{PageRows: 10})
	byUser := windsurf + "consumption" + windsurfWeek + "&group_by=user"
	first := f.get(byUser)
	f.pass(20 * time.Minute)
	assert.Equal(t, http.StatusNotModified, f.get(byUser, "If-None-Match", first.Header.Get("ETag")).Status)
	assert.Equal(t, 8, f.admitted(windsurf+"active-users"+windsurfWeek, ""), "the 304 counts")
	assert.Equal(t, "2400", f.get(byUser).Header.Get("Retry-After"))
	assert.Equal(t, http.StatusOK, f.get(byUser+f.next(first)).Status, "later pages are free")
	f.pass(40 * time.Minute)
	assert.Equal(t, 1, f.admitted(byUser, ""))
}

func TestWindsurfETagChangesWithTheData(t *testing.T) {
	var extra int64
	f := setUp(t, Options{People: 5, Edit: func(_ period.Day, u *Usage) {
		u.Windsurf = append(u.Windsurf, WindsurfUse{Email: "new@example.com", PromptCredits: extra})
	}})
	target := windsurf + "consumption" + windsurfWeek
	etag := f.get(target).Header.Get("ETag")
	extra = 1
	assert.Equal(t, http.StatusOK, f.get(target, "If-None-Match", etag).Status)
}

func TestScopixCountsChecksApartFromTheRest(t *testing.T) {
	f := setUp(t, Options{})
	first := f.get(scopix + "tokens/monthly")
	assert.Equal(t, "30", first.Header.Get("X-RateLimit-Limit"))
	assert.Equal(t, "29", first.Header.Get("X-RateLimit-Remaining"))
	assert.Equal(t, strconv.FormatInt(f.now.Unix()+60, 10), first.Header.Get("X-RateLimit-Reset"))
	f.pass(45 * time.Second)
	assert.Equal(t, 29, f.admitted(scopix+"breakdown", ""))
	assert.Equal(t, "15", f.get(scopix+"plan").Header.Get("Retry-After"))
	assert.Equal(t, 60, f.admitted(scopix+"check", "{}"))
	f.pass(15 * time.Second)
	assert.Equal(t, 1, f.admitted(scopix+"breakdown", ""))
}

func TestSmallPagesJoinIntoTheWholeResult(t *testing.T) {
	whole, paged := setUp(t, Options{People: 30, NoQuota: true}), setUp(t, Options{People: 30, NoQuota: true, PageRows: 7})
	for target, path := range map[string]string{
		augment + "dau?date=2026-12-15":                                                "users",
		augment + "user-activity" + augmentWeek:                                        "users",
		augment + "daily-user-activity-by-editor-language?date=2026-12-15":             "records",
		augment + "credit-usage-by-user" + augmentWeek + "&by_date=true&by_model=true": "records",
		windsurf + "consumption" + windsurfWeek + "&granularity=daily&group_by=user":   "data",
		windsurf + "active-users" + windsurfWeek + "&group_by=user":                    "data",
	} {
		assert.Len(t, paged.values(paged.get(target), path), 7, target)
		assert.Equal(t, whole.all(target, path), paged.all(target, path), target)
	}
}

func TestCursorIsGoodForItsOwnQueryForADayInAnyProcess(t *testing.T) {
	f, other := setUp(t, Options{PageRows: 5}), setUp(t, Options{PageRows: 5})
	target := windsurf + "consumption?product=agent&start_date=2026-12-21&end_date=2026-12-21&group_by=user"
	next := f.next(f.get(target))
	want := f.values(f.get(target+next), "data")
	assert.Contains(t, string(f.get(target+",ide"+next).Body), "does not belong")

	other.pass(24 * time.Hour)
	assert.Equal(t, want, other.values(other.get(target+next), "data"))
	other.pass(time.Hour)
	assert.Contains(t, string(other.get(target+next).Body), "expired")
}

func TestLaterPagesComputeNothing(t *testing.T) {
	reads := 0
	f := setUp(t, Options{PageRows: 10, Edit: func(period.Day, *Usage) { reads++ }})
	require.Greater(t, len(f.all(windsurf+"consumption"+windsurfWeek+"&group_by=user", "data")), 30)
	assert.Equal(t, 7, reads)
}

func TestKeptResultsAreBounded(t *testing.T) {
	var r results
	for hour := range int64(100) {
		r.put(result{key: resultKey{hour: hour}, size: 1})
	}
	assert.Len(t, r.kept, maxKeptResults)
	r.put(result{key: resultKey{query: "huge"}, size: maxKeptRows + 1})
	assert.Len(t, r.kept, 1)
}
