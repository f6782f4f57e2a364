package usage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// PersonQuestion is the arguments of a question about one person.
type PersonQuestion struct {
	User string `json:"user" jsonschema:"required" jsonschema_description:"An email, a name, a unique part of either, or me."`
	PeriodArgs
	VendorArgs
	answer.FullWindow
}

// Person is one person's use of every vendor.
type Person struct {
	answer.Envelope
	User   string       `json:"user"`
	Name   string       `json:"name,omitempty"`
	Team   string       `json:"team,omitempty"`
	Period period.Range `json:"period"`
	// TotalUSD is their cost_usd, summed over the vendors that give it by user. It is absent if none does.
	TotalUSD fact.Number `json:"total_usd,omitzero"`
	// TotalLacks names the vendors of which TotalUSD lacks some or all.
	TotalLacks []string `json:"total_lacks,omitempty"`
	// SpendUSD is what is paid for them: their seats, and their usage that is billed on top. SpendLacks is as TotalLacks.
	SpendUSD   fact.Number  `json:"spend_usd,omitzero"`
	SpendLacks []string     `json:"spend_lacks,omitempty"`
	Models     []Row        `json:"models"`
	Days       []PersonDays `json:"days"`
	Budgets    []Cap        `json:"budgets"`

	Listing answer.Listing[PersonRow] `json:"-"`
}

// PersonRow is one metric at one vendor. Rank is 1 for the heaviest of the Of people who used any.
// A member gets neither among fewer than 5, where they would say too much of the others.
type PersonRow struct {
	Vendor string      `json:"vendor"`
	Metric fact.Metric `json:"metric"`
	Value  fact.Number `json:"value"`
	Unit   string      `json:"unit"`
	Rank   int         `json:"rank,omitempty"`
	Of     int         `json:"of,omitempty"`
}

// ranking is everyone's use of one metric at one vendor.
type ranking struct {
	vendorFacts
	tally
	// note says why the vendor's credits or cost are left out, where its other metrics are not.
	note string
	err  error
}

// Person finds one person and gives their use, their rank, and where it is cheap to know, their models and days.
func (s *Service) Person(ctx context.Context, q PersonQuestion) (*Person, error) {
	sc, err := s.begin(ctx, q.VendorArgs, true, false)
	if err != nil {
		return nil, err
	}
	user, err := sc.named(q.User)
	if err != nil {
		return nil, err
	}
	days, err := q.resolve(sc.today)
	if err != nil {
		return nil, err
	}
	byVendor := each(sc.accounts, func(a *vendors.Account) []ranking { return sc.rankings(ctx, a, days.Range) })
	rankings := slices.Concat(byVendor...)

	p := &Person{Period: days.Range, Models: []Row{}, Days: []PersonDays{}, Budgets: []Cap{}}
	var facts []vendorFacts
	for _, r := range rankings {
		facts, err = append(facts, r.vendorFacts), errors.Join(err, r.err)
	}
	p.Envelope = envelopeOf(sc, facts)
	if p.Sources = onePerVendor(p.Sources); err != nil || p.Err() != nil {
		return nil, cmp.Or(err, p.Err())
	}
	if sc.member != nil {
		p.User = user
	} else if p.User, err = findPerson(user, sc.directory, rankings, days.Range); err != nil {
		if !p.Complete {
			err = fmt.Errorf("%w\n- %s", err, strings.Join(p.Caveats(), "\n- "))
		}
		return nil, err
	}
	listed, _ := sc.directory.Lookup(p.User)
	p.Name, p.Team = listed.Name, listed.Team
	p.Note(days.Note)

	var rows []PersonRow
	for _, r := range rankings {
		rows = append(rows, r.rowsOf(p.User, sc.fewestRanked())...)
		p.Note(r.note)
	}
	p.addTotal(rows, byVendor)
	p.Listing.Add(q.Resolved(), rows, len(rows))
	return p, errors.Join(s.addDetails(ctx, sc, p, rows), p.addSpend(ctx, sc))
}

// addSpend sums what is paid for the person, and names the vendors whose part in it is not known.
func (p *Person) addSpend(ctx context.Context, sc scope) error {
	need := planner.Need{Metric: fact.SpendUSD, Dimensions: []fact.Dimension{fact.User}, Buckets: []period.Range{p.Period}}
	splitsUsage := func(a *vendors.Account) bool { return len(billedNeed(a, need).Dimensions) > 0 }
	facts := each(sc.accounts, func(a *vendors.Account) vendorFacts {
		l := lookup{account: a, need: need}
		if !splitsUsage(a) {
			l.effort = cache.FetchNothing // none of it would be this person's
		}
		return sc.gather(ctx, l)
	})
	t := sc.newTally(sc.table(nil, sc.filter(fact.User, []string{p.User})), fact.SpendUSD)
	if err := sc.add(ctx, facts, false, t); err != nil {
		return err
	}
	var lacking []string
	for _, f := range facts {
		split := splitsUsage(f.key.Account)
		if split && f.billed().HasData() || !f.charges.seats.IsZero() {
			p.SpendUSD = fact.SpendUSD.Number(t.Total(fact.USD))
		}
		if !split || f.Lacking() {
			lacking = append(lacking, f.Vendor)
		}
	}
	if !p.SpendUSD.IsZero() {
		p.SpendLacks = lacking
		noteFirstSeatLists(&p.Envelope, facts)
	}
	return nil
}

// addTotal sums the person's cost, and names the vendors whose part in it is not known.
func (p *Person) addTotal(rows []PersonRow, byVendor [][]ranking) {
	var lacking []string
	for _, rankings := range byVendor {
		i := slices.IndexFunc(rankings, func(r ranking) bool { return r.metric == fact.CostUSD && r.HasData() })
		if i >= 0 {
			p.TotalUSD = fact.Whole(0)
		}
		if i < 0 || rankings[i].Lacking() {
			lacking = append(lacking, rankings[0].Vendor)
		}
	}
	for _, row := range rows {
		if row.Metric == fact.CostUSD {
			p.TotalUSD = p.TotalUSD.Plus(row.Value)
		}
	}
	if !p.TotalUSD.IsZero() {
		p.TotalLacks = lacking
	}
}

// rankings returns one ranking for each metric that a vendor has by user, or else one that says why it has none.
func (sc scope) rankings(ctx context.Context, a *vendors.Account, days period.Range) []ranking {
	var supported, unsupported []ranking
	for _, metric := range fact.Metrics {
		if metric == fact.ActiveUsers || metric == fact.SpendUSD {
			continue
		}
		need := planner.Need{Metric: metric, Dimensions: []fact.Dimension{fact.User}, Buckets: []period.Range{days}}
		r := ranking{vendorFacts: sc.gather(ctx, lookup{account: a, need: need})}
		if r.tally, r.err = sc.unconfined().tally(ctx, r.vendorFacts, metric, need.Dimensions); r.Status == answer.Unsupported {
			unsupported = append(unsupported, r)
		} else {
			supported = append(supported, r)
		}
	}
	if len(supported) == 0 {
		return unsupported[:1]
	}
	if i := slices.IndexFunc(unsupported, func(r ranking) bool { return r.NoUnit != "" }); i >= 0 {
		supported[0].note = unsupported[i].Detail
	} else if i := slices.IndexFunc(unsupported, func(r ranking) bool { return r.metric == fact.CostUSD }); i >= 0 {
		supported[0].note = "total_usd lacks " + a.Name + ": " + unsupported[i].Detail
	}
	return supported
}

// rowsOf gives no rank among under the fewest people.
func (r ranking) rowsOf(user string, fewest int) []PersonRow {
	var rows []PersonRow
	for group := range r.Len() {
		if !strings.EqualFold(r.Label(group, fact.User), user) || r.Value(group) == 0 {
			continue
		}
		key := r.Key(group)
		row := PersonRow{Vendor: key.Source, Metric: r.metric, Value: r.number(group), Unit: key.Unit, Rank: 1}
		for other := range r.Len() {
			if r.Value(other) != 0 && r.Key(other) == key && r.Label(other, fact.User) != fact.Unknown {
				if row.Of++; r.Value(other) > r.Value(group) {
					row.Rank++
				}
			}
		}
		if row.Of < fewest {
			row.Rank, row.Of = 0, 0
		}
		rows = append(rows, row)
	}
	return rows
}

// findPerson returns the one person whom typed means, among those with usage and those in the people file.
func findPerson(typed string, d *people.Directory, rankings []ranking, days period.Range) (string, error) {
	var seen []string
	for _, r := range rankings {
		seen = append(seen, r.Labels(fact.User)...)
	}
	seen = slices.DeleteFunc(seen, func(user string) bool { return user == fact.Unknown })
	whole := d.Find(typed, seen, people.InPart)
	switch len(whole) {
	case 0:
		return "", fmt.Errorf("nobody with usage in %s matches %q.%s Check the spelling, or try a longer period",
			days, plain.Line(typed, 80), plain.NearMatches(typed, d.Users(seen)))
	case 1:
		return whole[0], nil
	}
	return "", fmt.Errorf("%q matches %d people: %s. Ask again with one of these", plain.Line(typed, 80), len(whole), plain.List(whole, 30))
}
