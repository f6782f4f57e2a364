package limits

import (
	"cmp"
	"context"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/budgetfile"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/projection"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// monthSpend is this month's spend_usd over all accounts, which the budgets file is held against.
type monthSpend struct {
	answer.Envelope
	// groups has the company, and if they were asked for the teams and users, each under a caseless name.
	groups map[holder]projection.Group
	// persons is the caseless names of the users who are neither a key nor a service account.
	persons map[string]bool
	// ofCompany is the coverage of the company's spend, and ofUsers that of any team's or person's.
	ofCompany, ofUsers coverage.Coverage
}

// gatherSpend gets the company's spend, and that by team or person if the subject has them. That no vendor answers is no error.
func (s *Service) gatherSpend(ctx context.Context, about usage.Subject) (*monthSpend, error) {
	scope, err := s.Usage.Begin(ctx, about)
	if err != nil {
		return nil, err
	}
	request := projection.RequestWithToday(scope.Today, fact.SpendUSD)
	if about.Teams || about.People {
		request.Dimensions = []fact.Dimension{fact.User}
	}
	all := scope.GatherAll(ctx, request)
	spend := &monthSpend{Envelope: scope.Envelope(all), groups: map[holder]projection.Group{}, persons: map[string]bool{}}
	spend.ofCompany = spend.Coverage.Total()
	spend.ofUsers = coverageOfUsers(all)
	projection.NoteUnpublished(&spend.Envelope, spend.Coverage)

	if err := spend.add(ctx, scope, all, Company); err != nil {
		return nil, err
	}
	if about.Teams {
		if err := spend.add(ctx, scope, all, Team, dimension.Team); err != nil {
			return nil, err
		}
		if err := scope.NoteUnlisted(ctx, &spend.Envelope, fact.SpendUSD, all); err != nil {
			return nil, err
		}
	}
	if about.People {
		return spend, spend.add(ctx, scope, all, Person, fact.User)
	}
	return spend, nil
}

// coverageOfUsers ignores the lateness of usage that a vendor cannot split by user, since that is in no team's or person's spend.
func coverageOfUsers(all []usage.Facts) coverage.Coverage {
	list := usage.CoverageOf(all)
	for i, facts := range all {
		if facts.HasData() && !facts.IsSplitBy(fact.User) {
			list[i] = list[i].Without(coverage.Unpublished | coverage.Stale | coverage.Silent)
		}
	}
	return list.Total()
}

// add sums the accounts for each label of at most one dimension. What is nobody's counts only for the company.
func (m *monthSpend) add(ctx context.Context, scope usage.Scope, all []usage.Facts, kind Kind, by ...fact.Dimension) error {
	for _, facts := range all {
		groups, err := projection.Groups(ctx, scope, facts, by...)
		if err != nil {
			return err
		}
		for _, group := range groups {
			name := cmp.Or(group.Team, group.User, string(Company))
			if name == dimension.Unallocated || name == fact.Unknown {
				continue
			}
			who := holder{kind, plain.Caseless(name)}
			if kind == Person && facts.Account.TypeOf(group.User) == vendors.PersonAccount {
				m.persons[who.name] = true
			}
			if sum, seen := m.groups[who]; seen {
				sum.Add(group)
				group = sum
			}
			m.groups[who] = group
		}
	}
	return nil
}

// users returns everyone who has any spend.
func (m *monthSpend) users() (users []string) {
	for who, group := range m.groups {
		if who.kind == Person {
			users = append(users, group.User)
		}
	}
	return users
}

// judge holds each line against its holder's spend. The line for each person stands for those who have none of their own.
func (m *monthSpend) judge(lines map[holder]budgetfile.Line) (limits []Limit) {
	if usual, ok := lines[holder{kind: eachPerson}]; ok {
		for _, user := range m.users() {
			if _, own := lines[holder{Person, user}]; !own && m.persons[plain.Caseless(user)] {
				lines[holder{Person, user}] = usual
			}
		}
	}
	for who, line := range lines {
		if line.USD.IsZero() || who.kind == eachPerson {
			continue
		}
		covered := m.ofUsers
		if who.kind == Company {
			covered = m.ofCompany
		}
		group := m.groups[holder{who.kind, plain.Caseless(who.name)}]
		verdict := judge(line.USD, group, fact.SpendUSD, m.Today, covered)
		limits = append(limits, Limit{Kind: who.kind, Name: who.name, Unit: fact.USD, Verdict: verdict, Ends: m.Today.Month().End})
	}
	return limits
}
