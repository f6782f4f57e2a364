package anthropic

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// uncounted is 1 in a row whose requests Anthropic does not count.
const uncounted fact.Metric = "uncounted"

var cost = &vendors.Dataset{
	Name: "cost", Schedule: exported, ByID: true,
	Feeds: reader{costReport, []fact.Metric{fact.CostUSD}, reportRow.dollars}.feeds(),
	Caveat: func(a *vendors.Account, s vendors.Summary) string {
		if isConsole(a) || s.Metric != fact.CostUSD || s.Sums[fact.CostUSD] > 0 {
			return ""
		}
		return "Anthropic shows no cost for these days. On a seat-based plan it shows only what usage credits paid for, so there may have been use."
	},
}

var usage = &vendors.Dataset{
	Name: "usage", Schedule: exported, ByID: true,
	Feeds: reader{usageReport, []fact.Metric{fact.Tokens, fact.Requests, uncounted}, reportRow.counts}.feeds(),
	Caveat: func(a *vendors.Account, s vendors.Summary) string {
		switch {
		case s.Metric == fact.Requests && s.Sums[uncounted] > 0:
			return "Anthropic gives no count of requests for some of this use, so its true figure is higher."
		case !isConsole(a) && (s.Metric == fact.ActiveUsers || s.Sums[s.Metric] == 0):
			return "On a seat-based plan Anthropic shows only the use that usage credits paid for, and misses whoever stayed within their seat."
		}
		return ""
	},
}

// reportRow is a row of either report.
type reportRow struct {
	Start time.Time `json:"starting_at"`
	End   time.Time `json:"ending_at"`
	Group *struct {
		Actor   actor  `json:"actor"`
		Model   string `json:"model"`
		Product string `json:"product"`
	} `json:"group"`
	Cost struct {
		Cents    fact.Number `json:"amount"`
		Currency string      `json:"currency"`
	} `json:"cost"`
	Usage struct {
		Tokens   fact.Number `json:"total_tokens"`
		Requests fact.Number `json:"requests"`
	} `json:"usage"`
}

// actor leaves out a user's name, which every deleted account shares.
type actor struct {
	Email          string `json:"email_address"`
	UserID         string `json:"user_id"`
	KeyName        string `json:"api_key_name"`
	KeyID          string `json:"api_key_id"`
	ServiceAccount string `json:"service_account_id"`
	Subject        string `json:"subject"`
}

func (a actor) user() string {
	return cmp.Or(a.Email, a.UserID, a.KeyName, a.KeyID, a.ServiceAccount, a.Subject)
}

func (r reportRow) dollars() ([]fact.Number, error) {
	switch {
	case r.Cost.Cents.IsZero():
		return nil, errors.New("a row has no amount")
	case !strings.EqualFold(r.Cost.Currency, "USD"):
		return nil, fmt.Errorf("a row's currency is %.20q, not USD", r.Cost.Currency)
	}
	dollars, err := fact.ParseNumber(r.Cost.Cents.String() + "e-2")
	return []fact.Number{dollars}, err
}

func (r reportRow) counts() ([]fact.Number, error) {
	if r.Usage.Requests.IsZero() {
		return []fact.Number{r.Usage.Tokens, fact.Whole(0), fact.Whole(1)}, nil
	}
	return []fact.Number{r.Usage.Tokens, r.Usage.Requests, fact.Whole(0)}, nil
}

// reader turns one of the reports into facts.
type reader struct {
	endpoint *wire.Endpoint
	metrics  []fact.Metric
	values   func(reportRow) ([]fact.Number, error)
}

// feeds are all daily. A total over a range would be missing as a whole whenever its last day is not exported yet.
func (r reader) feeds() []*vendors.Feed {
	return []*vendors.Feed{
		r.feed("day", 0),
		r.feed("model_editor_day", 0.01, fact.Model, fact.Editor),
		r.feed("user_day", 0.65, fact.User, fact.UserID),
		r.feed("user_model_editor_day", 1.5, fact.User, fact.UserID, fact.Model, fact.Editor),
	}
}

func (r reader) feed(name string, rowsEach float64, by ...fact.Dimension) *vendors.Feed {
	shape := fact.Shape{Dimensions: by, Metrics: r.metrics, Daily: true}
	return &vendors.Feed{
		Name: name, Shape: shape, Endpoint: r.endpoint, People: slices.Contains(by, fact.User), RowsEach: rowsEach,
		Fetch: func(ctx context.Context, s vendors.Session, days period.Range, out *fact.Builder) error {
			err := r.fetch(ctx, s, days, by, out)
			if failure, ok := errors.AsType[*wire.Error](err); ok && failure.Status == http.StatusGone {
				// The snapshot behind the cursor has been replaced, and its rows must not be mixed with the next one's.
				empty := fact.NewBuilder(shape, days)
				empty.Grow = out.Grow
				*out = *empty
				err = r.fetch(ctx, s, days, by, out)
			}
			return err
		},
	}
}

var groups = map[fact.Dimension]string{fact.User: "actor", fact.Model: "model", fact.Editor: "product"}

func (r reader) fetch(ctx context.Context, s vendors.Session, days period.Range, by []fact.Dimension, out *fact.Builder) error {
	args := reportArgs{Width: "1d"}
	for _, d := range by {
		if group, asked := groups[d]; asked {
			args.GroupBy = append(args.GroupBy, group)
		}
	}
	labels := make([]string, len(by))
	counted := map[period.Day]bool{}
	err := wire.EachPage(ctx, s, r.endpoint.Request(args, days), func(p wire.Page) error {
		if err := readExportTime(p, out); err != nil {
			return err
		}
		return wire.DecodeRows(p, func(row reportRow) error {
			day := period.DayOf(row.Start)
			if row.Group == nil || row.End.After(day.End()) {
				return errors.New("a row is not about one group on one day")
			}
			values, err := r.values(row)
			if err != nil {
				return err
			}
			for i, d := range by {
				labels[i] = row.label(d)
			}
			counted[day] = counted[day] || !row.Usage.Requests.IsZero()
			return out.Add(day, labels, values...)
		})
	})
	for day, some := range counted {
		if !some && slices.Contains(r.metrics, fact.Requests) {
			out.Unknown(day.Only(), fact.Requests)
		}
	}
	return err
}

func (r reportRow) label(d fact.Dimension) string {
	switch d {
	case fact.User:
		return r.Group.Actor.user()
	case fact.UserID:
		return r.Group.Actor.UserID
	case fact.Model:
		return r.Group.Model
	default:
		return r.Group.Product
	}
}

// readExportTime records how far Anthropic's export has got. Days that it has not begun have no rows, and are not zero.
func readExportTime(p wire.Page, out *fact.Builder) error {
	var reached time.Time // null leaves it before every day
	if json.Unmarshal(p.Body["data_refreshed_at"], &reached) != nil {
		return errors.New(`it has no time in "data_refreshed_at"`)
	}
	if out.AsOf.IsZero() || reached.Before(out.AsOf) {
		out.AsOf = reached
	}
	for day := range p.Days.Days() {
		if !reached.After(day.Start()) {
			out.Pending(day.Only())
		}
	}
	return nil
}
