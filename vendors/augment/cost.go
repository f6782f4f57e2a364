package augment

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const (
	billing   = "AUGMENT_BILLING"
	inDollars = "usd"
)

// configure swaps credits for dollars where the contract has none. The two are held apart, so the setting can change at any time.
func configure(a *vendors.Account) error {
	if a.Setting(billing) == inDollars {
		a.Datasets = []*vendors.Dataset{activity, cost}
		a.Checks = checks(dollarContract, creditContract)
		a.Lacks = map[fact.Metric]string{fact.Credits: "It is billed in dollars (" + billing + "=usd) and has no credits; ask for metric cost_usd."}
	}
	return nil
}

// costAnalytics has no tool, as Augment has published no page for it.
var costAnalytics = &wire.Endpoint{
	Name: "cost_analytics", Path: "cost-analytics", Post: true,
	Dates:     wire.DateRule{MaxDays: 90, Lookback: lookback, Latest: wire.Today},
	RateLimit: costLimit, Schedule: costSchedule, List: "data_points", Paging: paging, PageSize: 1000, Answered: effectiveDays,
}

type costArgs struct {
	wire.Dates
	Granularity string   `json:"granularity"`
	GroupBy     []string `json:"group_by_keys,omitempty"`
}

var cost = &vendors.Dataset{
	Name: "cost", Schedule: costSchedule,
	Feeds: []*vendors.Feed{
		costFeed("day", 0, true),
		costFeed("user", 1, false, fact.User),
		costFeed("user_model", 2.5, false, fact.User, fact.Model),
		costFeed("user_day", 0.65, true, fact.User),
		costFeed("user_model_day", 0.9, true, fact.User, fact.Model),
	},
	Caveat: ifNone("Augment has billed no dollars for these days. Either nobody used it, or your contract is in credits: then unset " + billing + "."),
}

// ifNone returns a caveat for figures that are empty or all zero.
func ifNone(caveat string) func(*vendors.Account, vendors.Summary) string {
	return func(_ *vendors.Account, s vendors.Summary) string {
		if s.Metric == fact.ActiveUsers || s.Sums[fact.Credits]+s.Sums[fact.CostUSD] > 0 {
			return ""
		}
		return caveat
	}
}

func costFeed(name string, rowsEach float64, daily bool, by ...fact.Dimension) *vendors.Feed {
	grain := costArgs{Granularity: "COST_ANALYTICS_TIME_GRANULARITY_TOTAL"}
	if daily {
		grain.Granularity = "COST_ANALYTICS_TIME_GRANULARITY_DAY"
	}
	grain.GroupBy = []string{"COST_ANALYTICS_GROUP_BY_USER", "COST_ANALYTICS_GROUP_BY_RESOURCE"}[:len(by)]
	shape := fact.Shape{Dimensions: by, Metrics: []fact.Metric{fact.CostUSD, fact.Tokens}, Daily: daily}
	return &vendors.Feed{
		Name: name, Shape: shape, Endpoint: costAnalytics, People: len(by) > 0, RowsEach: rowsEach,
		Fetch: func(ctx context.Context, s vendors.Session, days period.Range, out *fact.Builder) error {
			args := grain
			args.Dates = wire.DatesOf(days)
			return fetchCost(ctx, s, costAnalytics.Request(args, days), shape, out)
		},
	}
}

type costPoint struct {
	Start  period.Day `json:"start_date"`
	End    period.Day `json:"end_date"`
	Labels struct {
		vendors.Holder
		User struct {
			Name string `json:"email_or_name"`
		} `json:"user_info"`
		Resource string `json:"resource_display_name"`
		Type     string `json:"resource_type"`
	} `json:"group_by_values"`
	Metrics struct {
		Billed fact.Number `json:"billed_amount_usd"`
		tokens
	} `json:"cost_metrics"`
}

type tokens struct {
	Input      fact.Number `json:"input_tokens"`
	Output     fact.Number `json:"output_tokens"`
	CacheRead  fact.Number `json:"cache_read_tokens"`
	CacheWrite fact.Number `json:"cache_write_tokens"`
}

func (t tokens) total() fact.Number { return fact.Sum(t.Input, t.Output, t.CacheRead, t.CacheWrite) }

// fetchCost lets any row leave out a zero or its user, but takes a field that every row lacks for a change of format.
func fetchCost(ctx context.Context, s vendors.Session, r wire.Request, shape fact.Shape, out *fact.Builder) error {
	var anyRow, anyUser, anyAmount, anyModel, anyTokens bool
	err := wire.EachRow(ctx, s, r, func(p costPoint) error {
		if shape.Daily && p.End > p.Start+1 {
			return fmt.Errorf("a row is about %s to %s, not one day", p.Start, p.End)
		}
		user := cmp.Or(p.Labels.UserEmail, p.Labels.ServiceAccountName, p.Labels.User.Name)
		m := p.Metrics
		anyRow = true
		anyUser = anyUser || user != ""
		anyAmount = anyAmount || !m.Billed.IsZero()
		anyModel = anyModel || p.Labels.Type != "COST_ANALYTICS_RESOURCE_TYPE_COMPUTE"
		anyTokens = anyTokens || m.tokens != tokens{}
		return out.Add(p.Start, []string{user, p.Labels.Resource}, m.Billed.Or(fact.Whole(0)), m.total())
	})
	switch {
	case err != nil || !anyRow:
		return err
	case !anyUser && len(shape.Dimensions) > 0:
		err = errors.New("none of its rows names a user under a key that we know")
	case !anyAmount:
		err = errors.New("none of its rows has billed_amount_usd")
	case anyModel && !anyTokens:
		err = errors.New("none of its rows counts tokens")
	default:
		return nil
	}
	return s.Account().Client.Garbled(err)
}
