package usage

import (
	"cmp"
	"context"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/budgetfile"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/forecast"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// monthSpend is this month's spend_usd over all vendors, which the budgets file is held against.
type monthSpend struct {
	answer.Envelope
	// of has the company, and if they were asked for the teams and users, each under a caseless name.
	of map[holder]outlook
	// persons is the users who are neither a key nor a service account.
	persons map[string]bool
	// gap and leftOut are true if any vendor's shortfall is.
	gap, leftOut bool
	// low means that the company's spend so far may be too low, and lowByUser that a team's or a person's may be too.
	low, lowByUser bool
	// unsure and unsureByUser are the same, apart from days that are merely not published yet.
	unsure, unsureByUser bool
}

// monthSpend gathers the company's spend, and that by team or user. That no vendor answers is no error.
func (s *Service) monthSpend(ctx context.Context, byTeam, byUser bool) (*monthSpend, error) {
	sc, err := s.begin(ctx, VendorArgs{}, byUser, byTeam)
	if err != nil {
		return nil, err
	}
	need := planner.Need{Metric: fact.SpendUSD, Buckets: append(forecast.Spans(sc.today), sc.today.Only())}
	if byTeam || byUser {
		need.Dimensions = []fact.Dimension{fact.User}
	}
	facts := sc.gatherMonth(ctx, need)
	m := &monthSpend{Envelope: envelopeOf(sc, facts), of: map[holder]outlook{}, persons: map[string]bool{}}
	for i, lacks := range sc.shortfalls(ctx, &m.Envelope, facts) {
		m.gap = m.gap || lacks.gap
		m.leftOut = m.leftOut || lacks.leftOut
		m.low = m.low || lacks.low()
		m.unsure = m.unsure || lacks.unsure()
		// Usage that a vendor cannot split by user is in no team's or person's spend, late or not.
		if lacks.gap || lacks.leftOut || slices.Contains(facts[i].need.Dimensions, fact.User) {
			m.lowByUser = m.lowByUser || lacks.low()
			m.unsureByUser = m.unsureByUser || lacks.unsure()
		}
	}

	err = m.add(ctx, sc, facts, CompanyBudget)
	if byTeam {
		err = cmp.Or(err, m.add(ctx, sc, facts, TeamBudget, team), sc.noteUnlisted(ctx, &m.Envelope, fact.SpendUSD, facts))
	}
	if byUser {
		err = cmp.Or(err, m.add(ctx, sc, facts, PersonBudget, fact.User))
	}
	return m, err
}

// add sums the vendors for each label of at most one dimension. What is nobody's counts only for the company.
func (m *monthSpend) add(ctx context.Context, sc scope, facts []vendorFacts, kind LimitKind, by ...fact.Dimension) error {
	for _, p := range facts {
		all, _, err := sc.outlooks(ctx, p, fact.SpendUSD, by)
		if err != nil {
			return err
		}
		for _, o := range all {
			name := cmp.Or(o.team, o.user, string(CompanyBudget))
			if name == unallocated || name == fact.Unknown {
				continue
			}
			who := holder{kind, plain.Caseless(name)}
			if o.user != "" && p.key.Account.TypeOf(o.user) == vendors.PersonAccount {
				m.persons[who.name] = true
			}
			if sum, seen := m.of[who]; seen {
				sum.add(o)
				o = sum
			}
			m.of[who] = o
		}
	}
	return nil
}

// users returns the name of everyone who has any spend, by its caseless form.
func (m *monthSpend) users() map[string]string {
	users := map[string]string{}
	for who, o := range m.of {
		if who.kind == PersonBudget {
			users[who.name] = o.user
		}
	}
	return users
}

// limits holds each line against its holder's spend. The line for each person stands for those who have none of their own.
func (m *monthSpend) limits(lines map[holder]budgetfile.Line) (limits []Limit) {
	if usual, ok := lines[holder{kind: eachPerson}]; ok {
		for key, user := range m.users() {
			if _, own := lines[holder{PersonBudget, user}]; !own && m.persons[key] {
				lines[holder{PersonBudget, user}] = usual
			}
		}
	}
	known := m.Err() == nil
	for who, line := range lines {
		if line.USD.IsZero() || who.kind == eachPerson {
			continue
		}
		l := Limit{Kind: who.kind, Name: who.name, Limit: line.USD, Unit: fact.USD, Ends: m.Today.Month().End}
		l.Partial, l.unsure = m.lowByUser, m.unsureByUser
		if who.kind == CompanyBudget {
			l.Partial, l.unsure = m.low, m.unsure
		}
		if known {
			l = m.of[holder{who.kind, plain.Caseless(who.name)}].against(l, m.Today, fact.SpendUSD, !m.gap)
		}
		limits = append(limits, l.judged())
	}
	return limits
}
