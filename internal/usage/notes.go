package usage

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/family"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// This file has the notes that keep a right figure from being misread. None of them names a person.

// byListed returns an empty tally of usage by whether the people file knows its user.
func (sc scope) byListed(metric fact.Metric, filters ...*filter) tally {
	return sc.newTally(sc.table([]fact.Dimension{listed}, filters...).ByUnit(), metric)
}

// noteUnlisted says how much of the usage has no team because the people file does not know its user.
func (sc scope) noteUnlisted(ctx context.Context, e *answer.Envelope, metric fact.Metric, facts []vendorFacts) error {
	t := sc.byListed(metric)
	err := sc.add(ctx, facts, false, t)
	if err == nil {
		noteUnlistedIn(e, t)
	}
	return err
}

func noteUnlistedIn(e *answer.Envelope, t tally) {
	var shares []string
	for group := range t.Len() {
		unit := t.Key(group).Unit
		value, total := t.Value(group), t.Total(unit)
		if t.Label(group, listed) != unlisted || value <= 0 || total <= 0 {
			continue
		}
		if t.metric != fact.Credits {
			unit = string(t.metric)
		}
		shares = append(shares, fmt.Sprintf("%.1f%% of %s", max(0.1, 100*float64(value)/float64(total)), unit))
	}
	if len(shares) > 0 {
		e.Notef("Users missing from the people file have %s, under %s.", plain.And(shares), people.NoTeam)
	}
}

// accountTypes returns what each user is, by their caseless name. Without an address, only the vendor that has them can say.
func (sc scope) accountTypes(ctx context.Context, metric fact.Metric, facts []vendorFacts, filters ...*filter) (map[string]vendors.AccountType, error) {
	types := map[string]vendors.AccountType{}
	for _, p := range facts {
		t, err := sc.tally(ctx, p.overAllDays(), metric, []fact.Dimension{fact.User}, filters...)
		if err != nil {
			return nil, err
		}
		for _, user := range t.Labels(fact.User) {
			if key := plain.Caseless(user); user != fact.Unknown && user != unallocated {
				types[key] = cmp.Or(types[key], p.key.Account.TypeOf(user))
			}
		}
	}
	return types, nil
}

// noteAccountTypes says how many of the active users are not known to be people.
func (sc scope) noteAccountTypes(ctx context.Context, e *answer.Envelope, facts []vendorFacts, filters ...*filter) error {
	types, err := sc.unconfined().accountTypes(ctx, fact.ActiveUsers, facts, filters...)
	if err != nil {
		return err
	}
	counts := map[vendors.AccountType]int{}
	for _, accountType := range types {
		counts[accountType]++
	}
	var kinds []string
	if n := counts[vendors.ServiceAccount]; n > 0 {
		kinds = append(kinds, plain.Count(n, "service account"))
	}
	if n := counts[vendors.UnknownAccount]; n > 0 {
		kinds = append(kinds, plain.Count(n, "account")+" that may not be people, having no address")
	}
	if len(kinds) > 0 {
		e.Notef("The total of %s includes %s.", plain.Count(len(types), "active user"), strings.Join(kinds, " and "))
	}
	return nil
}

// noteSplitFamilies points out the models that have several rows, under different spellings.
func noteSplitFamilies(e *answer.Envelope, models []string) {
	spellings := map[string]int{}
	for _, model := range models {
		spellings[family.Of(model)]++
	}
	maps.DeleteFunc(spellings, func(_ string, n int) bool { return n < 2 })
	if len(spellings) > 0 {
		e.Notef("Vendors spell some models differently (%s); group by model_family to join them.",
			plain.List(slices.Sorted(maps.Keys(spellings)), 2))
	}
}
