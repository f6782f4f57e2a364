package anomaly

import (
	"context"
	"math"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
)

// search returns the spikes in one account's facts, which have a bucket for each day.
func search(ctx context.Context, scope usage.Scope, facts usage.Facts, judged period.Range) ([]Anomaly, error) {
	tally, err := scope.Sum(ctx, facts, []fact.Dimension{fact.User})
	if err != nil || tally.Len() == 0 {
		return nil, err
	}
	first := facts.Need.Days().Start
	days := len(facts.Need.Buckets)
	known := knownDays(tally, days)
	scales := scalesOf(tally)

	var found []Anomaly
	series := make([]float64, days)
	for _, person := range tally.Series(days) {
		unit := tally.Key(person.Group).Unit
		for day, isKnown := range known[unit] {
			series[day] = math.NaN()
			if isKnown {
				series[day] = facts.Metric.Number(person.Values[day]).Float()
			}
		}
		for _, spike := range Find(first, series, judged, scales[unit]) {
			row := Anomaly{
				Vendor: facts.Vendor(), User: tally.Label(person.Group, fact.User), Day: spike.Day, Unit: unit, NoHistory: spike.History == 0,
				Value: facts.Metric.Number(person.Values[spike.Day-first]), Expected: fact.Estimate(spike.Expected, fact.Whole(0)),
			}
			row.ExcessUSD, _ = facts.Account.Prices.On(spike.Day).Convert(fact.Rounded(row.excess(), 6), unit, fact.USD)
			found = append(found, row)
		}
	}
	return found, nameModels(ctx, scope, facts, found)
}

// knownDays says for each unit which days have a block in it. Any other is a gap, not a day without use.
func knownDays(tally usage.Tally, days int) map[string][]bool {
	known := map[string][]bool{}
	for _, key := range tally.Keys() {
		if known[key.Unit] == nil {
			known[key.Unit] = make([]bool, days)
		}
		known[key.Unit][key.Bucket] = true
	}
	return known
}

func scalesOf(tally usage.Tally) map[string]Scale {
	amounts := map[string][]float64{}
	for group := range tally.Len() {
		unit := tally.Key(group).Unit
		amounts[unit] = append(amounts[unit], tally.Number(group).Float())
	}
	scales := map[string]Scale{}
	for unit, all := range amounts {
		scales[unit] = ScaleOf(all)
	}
	return scales
}

// nameModels gives each spike the model that most of it went on.
func nameModels(ctx context.Context, scope usage.Scope, facts usage.Facts, found []Anomaly) error {
	if len(found) == 0 || !facts.IsSplitBy(fact.Model) {
		return nil
	}
	type personDay struct {
		user string
		day  period.Day
	}
	var users []string
	spikes := map[personDay]*Anomaly{}
	for i, spike := range found {
		users = append(users, spike.User)
		spikes[personDay{spike.User, spike.Day}] = &found[i]
	}
	tally, err := scope.Sum(ctx, facts, []fact.Dimension{fact.Model, fact.User}, scope.Filter(fact.User, users...))
	if err != nil {
		return err
	}
	for group := range tally.Len() {
		day := facts.Need.Buckets[tally.Key(group).Bucket].Start
		spike := spikes[personDay{tally.Label(group, fact.User), day}]
		if spike != nil && tally.Number(group).Float() > spike.ModelValue.Float() {
			spike.Model = tally.Label(group, fact.Model)
			spike.ModelValue = tally.Number(group)
		}
	}
	return nil
}
