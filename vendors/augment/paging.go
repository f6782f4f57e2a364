package augment

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

var paging = &wire.Paging{CursorParameter: "cursor", SizeParameter: "page_size", Next: nextCursor, Joined: recount}

type metadata struct {
	Start   period.Day  `json:"effective_start_date"`
	End     period.Day  `json:"effective_end_date"`
	Date    period.Day  `json:"effective_date"`
	Users   fact.Number `json:"returned_user_count"`
	Records fact.Number `json:"returned_record_count"`
	Points  fact.Number `json:"returned_data_point_count"`
}

func nextCursor(p wire.Page) (string, error) {
	about, _ := wire.Field[metadata](p.Body, "metadata") // without it there is only less to check
	if count := about.Users.Or(about.Records).Or(about.Points); !count.IsZero() && count != fact.Whole(int64(len(p.Rows))) {
		return "", fmt.Errorf("a page says that it has %s rows, but has %d", count, len(p.Rows))
	}
	next, err := wire.Field[struct {
		Cursor  string `json:"next_cursor"`
		HasMore *bool  `json:"has_more"`
	}](p.Body, "pagination")
	switch {
	case err != nil || next.HasMore == nil:
		return next.Cursor, err
	case !*next.HasMore:
		return "", nil
	case next.Cursor == "":
		return "", errors.New("a page says that more follow, but gives no cursor")
	}
	return next.Cursor, nil
}

func recount(body wire.Body, rows int) {
	about, err := wire.Field[wire.Body](body, "metadata")
	if key := about.Key("returned_user_count|returned_record_count"); err == nil && key != "" {
		about[key] = json.RawMessage(strconv.Itoa(rows))
		body["metadata"], _ = json.Marshal(about) // it was just decoded
	}
}

// effectiveDays reads the range that Augment used, which it may have narrowed without any error.
func effectiveDays(p wire.Page) (period.Range, bool) {
	about, err := wire.Field[metadata](p.Body, "metadata")
	return period.Range{Start: cmp.Or(about.Start, about.Date, p.Days.Start), End: cmp.Or(about.End, about.Date, p.Days.End)}, err == nil
}
