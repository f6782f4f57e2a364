package augmentsim

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// What the use that would take one credit comes to on a contract in dollars.
const (
	MillionthsPerCredit = 1000
	TokensPerCredit     = 200
)

const (
	byUser, byResource = "COST_ANALYTICS_GROUP_BY_USER", "COST_ANALYTICS_GROUP_BY_RESOURCE"
	daily, inTotal     = "COST_ANALYTICS_TIME_GRANULARITY_DAY", "COST_ANALYTICS_TIME_GRANULARITY_TOTAL"
)

type costQuery struct {
	Start       period.Day `json:"start_date"`
	End         period.Day `json:"end_date"`
	Granularity string     `json:"granularity"`
	GroupBy     []string   `json:"group_by_keys"`
	Size        int        `json:"page_size"`
	Cursor      string     `json:"cursor"`
}

type costKey struct {
	identity
	Resource string `json:"resource_display_name,omitempty"`
	Type     string `json:"resource_type,omitempty"`
	days     period.Range
}

type costSum struct {
	costKey
	credits int64
}

func (o Options) costAnalytics(c *sim.Call) (sim.Reply, *sim.Refusal) {
	q := sim.Decode[costQuery](c)
	days := period.Range{Start: q.Start, End: q.End}
	if days.Len() == 0 || days.End > c.Today() || q.Granularity != daily && q.Granularity != inTotal || q.Size < 1 || q.Size > 1000 {
		c.Reject("body", "needs days in order up to today, a granularity, and a page_size from 1 to 1000")
	}
	c.AtMost(maxDays, days)
	checkLookback(c, "start_date", days.Start)
	at := c.CursorOf("cursor", q.Cursor, fmt.Sprint(days, q.Granularity, q.GroupBy, q.Size))
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	sums, next := sim.Page(c, at, q.Size, func() []costSum {
		if !o.Dollars {
			return nil
		}
		return q.sums(c, days)
	})
	points := make([]sim.Object, len(sums))
	for i, sum := range sums {
		billed, _ := sim.Millionths(sum.credits * MillionthsPerCredit).MarshalJSON() // it never fails
		tenth := sum.credits * TokensPerCredit / 10
		points[i] = sim.Object{"start_date": sum.days.Start, "end_date": sum.days.End, "group_by_values": sum.costKey, "cost_metrics": sim.Object{
			"billed_amount_usd": string(billed), "estimated_customer_cost_usd": "0",
			"input_tokens": strconv.FormatInt(2*tenth, 10), "output_tokens": tenth, "cache_read_tokens": 6 * tenth, "cache_write_tokens": tenth,
		}}
	}
	metadata := rangeMetadata(c, days, "returned_data_point_count", len(points))
	return sim.OK(sim.Object{"data_points": points, "pagination": pagination(next), "metadata": metadata})
}

func (q costQuery) sums(c *sim.Call, days period.Range) []costSum {
	var sums sim.Tally[costKey, costSum]
	for day := range days.Days() {
		for _, use := range Of(c.Usage(day)).Credits {
			key := costKey{days: days}
			if q.Granularity == daily {
				key.days = day.Only()
			}
			if slices.Contains(q.GroupBy, byUser) {
				key.identity = identify(use.User)
			}
			if slices.Contains(q.GroupBy, byResource) {
				key.Resource = use.Model
				key.Type = "COST_ANALYTICS_RESOURCE_TYPE_MODEL"
			}
			sums.At(key, costSum{costKey: key}).credits += use.Credits
		}
	}
	return sums.Rows
}
