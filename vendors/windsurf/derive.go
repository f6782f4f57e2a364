package windsurf

import (
	"encoding/json"
	"iter"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Dataset implements vendors.Deriver. The facts do not say who is in which group.
func (a *consumptionArgs) Dataset() *vendors.Dataset {
	if a.GroupID != "" {
		return nil
	}
	return consumed
}

type sums struct{ credits, flex, messages int64 }

// Derive implements vendors.Deriver, for days that are all on one billing strategy that we know.
func (a *consumptionArgs) Derive(blocks iter.Seq2[period.Day, *fact.Block]) (wire.Body, bool) {
	groups := map[row[string]]sums{}
	var about fact.About
	for day, b := range blocks {
		if b.Unit == "" || about.Unit != "" && about.Unit != b.Unit {
			return nil, false
		}
		about = b.About
		a.add(groups, day, b)
	}

	rows := make([]json.RawMessage, 0, len(groups))
	for r, sum := range groups {
		r.Consumption.Messages = fact.Whole(sum.messages)
		if about.Unit == acuUnit {
			r.Consumption.ACUs = fact.Credits.Number(sum.credits)
		} else {
			r.Consumption.Prompt = fact.Credits.Number(sum.credits - sum.flex)
			r.Consumption.Flex = flexCredits.Number(sum.flex)
		}
		encoded, _ := json.Marshal(r) // strings and numbers always marshal
		rows = append(rows, encoded)
	}
	wire.SortRows(rows)
	data, _ := json.Marshal(rows)
	meta, _ := json.Marshal(metadata{about.Extra["billing_strategy"], about.Extra["data_freshness"], about.Extra["team_id"]})
	return wire.Body{"data": data, "metadata": meta}, true
}

func (a *consumptionArgs) add(groups map[row[string]]sums, day period.Day, b *fact.Block) {
	user := b.Known(fact.User)
	id := b.Known(fact.UserID)
	model := b.Known(fact.Model)
	ide := b.Known(fact.Editor)
	credits := b.Values[fact.Credits]
	flex := b.Values[flexCredits]
	messages := b.Values[fact.Messages]
	asSent := max(1, b.Divisor)
	var timestamp string
	switch a.Granularity {
	case "daily":
		timestamp = day.String()
	case "monthly":
		timestamp = day.String()[:len("YYYY-MM")]
	}

	for i := range b.Rows {
		if a.UserID != "" && id(i) != a.UserID || len(a.Models) > 0 && !slices.Contains(a.Models, model(i)) {
			continue
		}
		key := row[string]{Timestamp: timestamp}
		for _, dimension := range a.GroupBy {
			switch dimension {
			case "user":
				key.UserID = id(i)
				if user(i) != id(i) {
					key.UserEmail = user(i)
				}
			case "model_uid":
				key.Model = model(i)
			case "ide":
				key.IDE = ide(i)
			}
		}
		sum := groups[key]
		groups[key] = sums{sum.credits + credits[i]*asSent, sum.flex + flex[i]*asSent, sum.messages + messages[i]}
	}
}
