package person

import (
	"context"
	"maps"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/internal/budget"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// The most that are shown for one vendor.
const (
	mostModels = 5
	mostDays   = 31
)

// Model is a person's use of one model at one vendor.
type Model struct {
	Vendor string      `json:"vendor"`
	Model  string      `json:"model"`
	Value  fact.Number `json:"value"`
	Unit   string      `json:"unit"`
}

// Days is when a person used one vendor.
type Days struct {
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
	p.Models = slices.DeleteFunc(p.Models, func(m Model) bool {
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

// details is what one account adds to a person's rows.
type details struct {
	models []Model
	days   []Days
	// lacking has the coverage of the models and of the days, if they are not all known.
	lacking coverage.List
	caps    []budget.Cap
	// capsFailure says why the caps could not be read, if so.
	capsFailure string
}

// addDetails adds models and days in each vendor's leading metric, and caps.
func (p *Person) addDetails(ctx context.Context, service *usage.Service, scope usage.Scope, rows []Row) error {
	all, err := usage.TryEach(scope.Accounts, func(account *vendors.Account) (found details, err error) {
		if i := slices.IndexFunc(rows, func(row Row) bool { return row.Vendor == account.Vendor.Name }); i >= 0 {
			found, err = p.detailsAt(ctx, scope, account, rows[i].Metric)
		}
		found.caps, found.capsFailure = budget.ReadCaps(ctx, service, account)
		return found, err
	})
	if err != nil {
		return err
	}
	for _, found := range all {
		p.Include(found.lacking...)
		p.Models = append(p.Models, found.models...)
		p.Days = append(p.Days, found.days...)
		for _, c := range found.caps {
			if scope.People.User(c.Account) == p.User {
				p.Budgets = append(p.Budgets, c)
			}
		}
		p.Note(found.capsFailure)
	}
	return nil
}

func (p *Person) detailsAt(ctx context.Context, scope usage.Scope, account *vendors.Account, metric fact.Metric) (details, error) {
	var found details
	sum := func(what string, buckets []period.Range, by ...fact.Dimension) (usage.Tally, error) {
		request := byUser(metric, buckets, by...)
		request.Effort = cache.FetchIfQuick
		facts := scope.Gather(ctx, account, request)
		if facts.IsLacking() {
			found.lacking = append(found.lacking, facts.Introduced("The person's "+what+" are not all known."))
		}
		return scope.Sum(ctx, facts, by, scope.Filter(fact.User, p.User))
	}
	byDay, err := sum("days", p.Period.Split(period.Day.Only))
	if err != nil {
		return found, err
	}
	found.days = daysIn(byDay, p.Period.Start)

	byModel, err := sum("models", []period.Range{p.Period}, fact.Model)
	for _, entry := range byModel.Largest(mostModels) {
		group := int(entry.Group)
		key := byModel.Key(group)
		found.models = append(found.models, Model{Vendor: key.Source, Model: byModel.Label(group, fact.Model), Value: byModel.Number(group), Unit: key.Unit})
	}
	return found, err
}

// daysIn reads a tally with a bucket for each day from first on. It gives Days for each run of one unit, the latest first.
func daysIn(tally usage.Tally, first period.Day) (runs []Days) {
	for _, entry := range slices.Backward(tally.Largest(tally.Len())) {
		key := tally.Key(int(entry.Group))
		if len(runs) == 0 || runs[len(runs)-1].Unit != key.Unit {
			runs = append(runs, Days{Vendor: key.Source, Unit: key.Unit, Latest: map[period.Day]fact.Number{}})
		}
		run := &runs[len(runs)-1]
		run.ActiveDays++
		if run.ActiveDays <= mostDays {
			run.Latest[first+period.Day(entry.Bucket)] = tally.Number(int(entry.Group))
		}
	}
	return runs
}
