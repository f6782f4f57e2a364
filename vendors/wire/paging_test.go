package wire_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/vendors/augment"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/vendortest"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// page is a page of Augment's, whose paging has the most to check.
func page(rows, cursor string) string {
	return fmt.Sprintf(`{"users": [%s], "pagination": {"next_cursor": %q, "has_more": %t}}`, rows, cursor, cursor != "")
}

func about(metadata, page string) string { return `{"metadata": {` + metadata + `}, ` + page[1:] }

func TestPagesAreJoinedInAStableOrderWithUnknownFieldsKept(t *testing.T) {
	s := vendortest.New(t, augment.Vendor).OK(
		about(`"returned_user_count": 2, "new": true`, page(`{"u": "b"}, {"u": "b"}`, "x+/=")), page("", "y"), page(`{"u": "a"}`, ""))
	joined, err := s.Join("dau", `{}`)
	require.NoError(t, err)
	body, err := json.Marshal(joined.Body)
	require.NoError(t, err)
	assert.JSONEq(t, `{"users": [{"u": "a"}, {"u": "b"}, {"u": "b"}], "metadata": {"returned_user_count": 3, "new": true}}`, string(body))
	assert.Equal(t, []string{
		"dau?date=2026-12-20&page_size=250", "dau?cursor=x%2B%2F%3D&date=2026-12-20&page_size=250", "dau?cursor=y&date=2026-12-20&page_size=250",
	}, s.Asked())
}

func TestPagesThatAreNotWholeAreNotUsed(t *testing.T) {
	const a, b = `{"u": "a"}`, `{"u": "b"}`
	for want, pages := range map[string][]string{
		"page 2 repeats a row":         {page(a, "1"), page(b+","+a, "")},
		"its pages never end":          {page(a, "1"), page(b, "2"), page("", "1")},
		"gives no cursor":              {`{"users": [], "pagination": {"has_more": true}}`},
		`it has no "pagination"`:       {page(a, "1"), `{"users": []}`},
		`it has no "users"`:            {`{"users": null, "pagination": {}}`},
		`"users" is not a list`:        {`{"users": {}, "pagination": {}}`},
		"holds null in place of a row": {page("null", "")},
		"has 2 rows, but has 1":        {about(`"returned_user_count": 2`, page(a, ""))},
		"has_more value has an unexp":  {`{"users": [], "pagination": {"has_more": "no"}}`},
		"and another about 2026-12-19": {page(a, "1"), about(`"effective_date": "2026-12-19"`, page(b, ""))},
	} {
		s := vendortest.New(t, augment.Vendor).OK(pages...)
		_, err := s.Join("dau", `{}`)
		require.ErrorContains(t, err, want)
		assert.Equal(t, wire.Garbled, failure(t, err).Fault, want)
		assert.Len(t, s.Requests, len(pages), want)
	}
}

func TestAReplyThatIsNotJSONIsAnOutage(t *testing.T) {
	for _, body := range []string{"", "<html>Sign in</html>", `{"users": [`} {
		_, err := vendortest.New(t, augment.Vendor).OK(body).Join("dau", `{}`)
		require.ErrorContains(t, err, "not whole JSON")
		assert.Equal(t, wire.Outage, failure(t, err).Fault)
	}
}

func TestEndlessPagingIsGivenUp(t *testing.T) {
	for _, c := range []struct {
		row, want string
		requests  int
	}{{"", "never end", 6}, {`{"u": N}`, "past the limit of 5000 pages", 5000}} {
		s := vendortest.New(t, augment.Vendor)
		s.Script = append(s.Script, func(w http.ResponseWriter, _ *http.Request) {
			n := fmt.Sprint(len(s.Requests))
			_, _ = io.WriteString(w, page(strings.ReplaceAll(c.row, "N", n), n))
		})
		_, err := s.Join("dau", `{}`)
		require.ErrorContains(t, err, c.want)
		assert.Len(t, s.Requests, c.requests)
	}
}

func TestAShortenedRangeIsReportedByAToolAndNeverBecomesFacts(t *testing.T) {
	s := vendortest.New(t, augment.Vendor).OK(about(`"effective_start_date": "2026-12-19", "effective_end_date": "2026-12-19"`, page("", "")))
	joined, err := s.Join("user_activity", `{"start_date": "2026-12-19"}`)
	require.NoError(t, err)
	assert.Equal(t, "2026-12-19", joined.Days.String())

	_, err = s.Fetch("activity/user", vendortest.Days)
	assert.ErrorContains(t, err, "it is about 2026-12-19, not 2026-12-19 to 2026-12-20 as asked")
}
