package usage

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/engine"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

const (
	personModels = 5
	personDays   = 31
)

// PersonDays is when a person used one vendor.
type PersonDays struct {
	Vendor     string `json:"vendor"`
	Unit       string `json:"unit"`
	ActiveDays int    `json:"active_days"`
	// Latest holds the last days with any use, a month's worth at most.
	Latest map[period.Day]fact.Number `json:"latest"`
}

// Shorten halves the longest of the vendors' lists of models and days, and returns how many it leaves. That is 0 if
// they cannot be shorter.
func (p *Person) Shorten() (most int) {
	models := map[string]int{}
	for _, m := range p.Models {
		models[m.Vendor]++
		most = max(most, models[m.Vendor]/2)
	}
	for _, d := range p.Days {
		most = max(most, len(d.Latest)/2)
	}
	if most == 0 {
		return 0
	}
	clear(models)
	p.Models = slices.DeleteFunc(p.Models, func(m Row) bool {
		models[m.Vendor]++
		return models[m.Vendor] > most
	})
	for _, d := range p.Days {
		for _, day := range slices.Sorted(maps.Keys(d.Latest))[:max(0, len(d.Latest)-most)] {
			delete(d.Latest, day)
		}
	}
	return most
}

type personDetails struct {
	source  answer.Source
	models  []Row
	days    []PersonDays
	budgets []Cap
	note    string
	err     error
}

// addDetails adds models and days in each vendor's leading metric, and budgets.
func (s *Service) addDetails(ctx context.Context, sc scope, p *Person, rows []PersonRow) (err error) {
	for i, d := range each(sc.accounts, func(a *vendors.Account) (d personDetails) {
		if i := slices.IndexFunc(rows, func(r PersonRow) bool { return r.Vendor == a.Name }); i >= 0 {
			d = sc.details(ctx, a, p, rows[i].Metric)
		}
		d.budgets, d.note = s.caps(ctx, a)
		return d
	}) {
		p.Combine(i, d.source)
		p.Models, p.Days, err = append(p.Models, d.models...), append(p.Days, d.days...), errors.Join(err, d.err)
		for _, b := range d.budgets {
			if sc.directory.User(b.Account) == p.User {
				p.Budgets = append(p.Budgets, b)
			}
		}
		p.Note(d.note)
	}
	return err
}

func (sc scope) details(ctx context.Context, a *vendors.Account, p *Person, metric fact.Metric) (d personDetails) {
	ask := func(what string, by []fact.Dimension, buckets []period.Range) (tally, []engine.Entry) {
		need := planner.Need{Metric: metric, Dimensions: append([]fact.Dimension{fact.User}, by...), Buckets: buckets}
		facts := sc.gather(ctx, lookup{account: a, need: need, effort: cache.FetchIfQuick})
		t, err := sc.tally(ctx, facts, metric, by, sc.filter(fact.User, []string{p.User}))
		if d.err = errors.Join(d.err, err); facts.Lacking() {
			facts.Detail = "The person's " + what + " are not all known. " + facts.Detail
			d.source = d.source.And(facts.Source)
		}
		return t, t.largest(t.Len())
	}

	t, days := ask("days", nil, p.Period.Split(period.Day.Only))
	for _, e := range slices.Backward(days) {
		unit := t.Key(int(e.Group)).Unit
		if len(d.days) == 0 || d.days[len(d.days)-1].Unit != unit {
			d.days = append(d.days, PersonDays{Vendor: a.Name, Unit: unit, Latest: map[period.Day]fact.Number{}})
		}
		last := &d.days[len(d.days)-1]
		if last.ActiveDays++; last.ActiveDays <= personDays {
			last.Latest[p.Period.Start+period.Day(e.Bucket)] = t.number(int(e.Group))
		}
	}

	t, models := ask("models", []fact.Dimension{fact.Model}, []period.Range{p.Period})
	for _, e := range models[:min(personModels, len(models))] {
		group := int(e.Group)
		d.models = append(d.models, Row{
			Vendor: a.Name, Model: t.Label(group, fact.Model), Value: t.number(group), Unit: t.Key(group).Unit,
		})
	}
	return d
}
