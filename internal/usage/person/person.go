// Package person owns usage_person: what one person costs, and their use of every vendor.
package person

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/budget"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Question is the arguments of a question about one person.
type Question struct {
	User string `json:"user" jsonschema:"required" jsonschema_description:"An email, a name, a unique part of either, or me."`
	usage.PeriodArgs
	usage.VendorArgs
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
	Models     []Model      `json:"models"`
	Days       []Days       `json:"days"`
	Budgets    []budget.Cap `json:"budgets"`

	Listing answer.Listing[Row] `json:"-"`
}

// Row is one metric at one vendor. Rank is 1 for the heaviest of the Of people who used any.
// A member gets neither among fewer than 5, where they would say too much of the others.
type Row struct {
	Vendor string      `json:"vendor"`
	Metric fact.Metric `json:"metric"`
	Value  fact.Number `json:"value"`
	Unit   string      `json:"unit"`
	Rank   int         `json:"rank,omitempty"`
	Of     int         `json:"of,omitempty"`
}

// Ask finds one person and gives their use, their rank, and where it is cheap to know, their models and days.
func Ask(ctx context.Context, service *usage.Service, q Question) (*Person, error) {
	scope, err := service.Begin(ctx, usage.Subject{VendorArgs: q.VendorArgs, People: true})
	if err != nil {
		return nil, err
	}
	user, err := scope.AdmitUser(q.User)
	if err != nil {
		return nil, err
	}
	days, err := q.Resolve(scope.Today)
	if err != nil {
		return nil, err
	}
	byAccount, err := usage.TryEach(scope.Accounts, func(account *vendors.Account) (standings, error) {
		return rankEveryone(ctx, scope, account, days.Range)
	})
	if err != nil {
		return nil, err
	}
	var all []usage.Facts
	for _, at := range byAccount {
		for _, ranking := range at.rankings {
			all = append(all, ranking.facts)
		}
	}
	p := &Person{Envelope: scope.Envelope(all), User: user, Period: days.Range, Models: []Model{}, Days: []Days{}, Budgets: []budget.Cap{}}
	if err := p.Err(); err != nil {
		return nil, err
	}
	if scope.SeesPeople() {
		if p.User, err = p.find(user, scope.People, byAccount); err != nil {
			return nil, err
		}
	}
	listed, _ := scope.People.Lookup(p.User)
	p.Name, p.Team = listed.Name, listed.Team
	p.Note(days.Note)

	var rows []Row
	for _, at := range byAccount {
		for _, ranking := range at.rankings {
			rows = append(rows, ranking.rowsOf(p.User, scope)...)
		}
		p.Note(at.note)
	}
	p.Listing.Add(q.Resolved(), rows, len(rows))
	p.addTotal(rows, byAccount)
	if err := p.addDetails(ctx, service, scope, rows); err != nil {
		return nil, err
	}
	return p, p.addSpend(ctx, scope)
}

// find returns the one person whom typed means, among those with usage and those in the people file.
func (p *Person) find(typed string, directory *people.Directory, byAccount []standings) (string, error) {
	var seen []string
	for _, at := range byAccount {
		for _, ranking := range at.rankings {
			seen = append(seen, ranking.tally.Labels(fact.User)...)
		}
	}
	seen = slices.DeleteFunc(seen, func(user string) bool { return user == fact.Unknown })
	found := directory.Find(typed, seen, people.InPart)
	if len(found) == 1 {
		return found[0], nil
	}
	var gaps string
	if !p.Complete {
		gaps = "\n- " + strings.Join(p.Caveats(), "\n- ")
	}
	if len(found) == 0 {
		return "", fmt.Errorf("nobody with usage in %s matches %q.%s Check the spelling, or try a longer period%s",
			p.Period, plain.Line(typed, 80), plain.NearMatches(typed, directory.Users(seen)), gaps)
	}
	return "", fmt.Errorf("%q matches %d people: %s. Ask again with one of these%s", plain.Line(typed, 80), len(found), plain.List(found, 30), gaps)
}
