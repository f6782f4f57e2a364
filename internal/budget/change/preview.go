package change

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

const (
	tokenLifetime = 10 * time.Minute
	// A preview waits no longer than this for the month's usage, which it can do without.
	usagePatience = 10 * time.Second
)

// preview stores what the changes would do, under a new token. refusal says what was wrong with a token that was given.
func (s *Service) preview(ctx context.Context, a *vendors.Account, changes []Change, refusal string) (*Result, error) {
	now, err := s.read(ctx, a, changes)
	if err == nil {
		err = s.checkResource(ctx, a, changes[0].Resource, now.overrides)
	}
	if err != nil {
		return nil, err
	}
	used, usageNote := s.usedThisMonth(ctx, a, changes[0].Resource)

	token := "confirm-" + strings.ToLower(rand.Text())
	owner := a.DataKey()
	r := &record{
		Account: owner, Caller: caller.From(ctx).Name, Asked: askedDigest(changes), Challenge: rand.Text(),
		stored: store.BudgetWrite{ID: digest(token), Owner: owner},
	}
	for _, c := range changes {
		if now.unknown[c.Holder] {
			c.Error = "not in this " + a.Title + " organization, so left out"
			r.LeftOut = append(r.LeftOut, c)
			continue
		}
		c.Current = now.of(c)
		if used != nil {
			c.UsedThisMonth = fact.Credits.Number(used[strings.ToLower(c.String())])
		}
		c.Warning = warning(c)
		r.Changes = append(r.Changes, c)
	}

	if r.stored.PreviewedAt, err = s.Store.Now(ctx); err != nil {
		return nil, err
	}
	result := r.result(a)
	result.Refusal = refusal
	if refusal != "" {
		result.Note("Nothing was written: " + refusal + ". This is a new preview.")
	}
	result.Note(usageNote)
	if len(r.Changes) == 0 {
		result.Note("Nobody here is known to " + a.Title + ", so there is nothing to confirm. Check the spelling.")
		return result, nil
	}
	result.Confirm = token
	result.ExpiresAt = r.stored.PreviewedAt.Add(tokenLifetime).UTC().Truncate(time.Second)
	return result, s.Store.AddPreview(ctx, r.encoded())
}

// checkResource refuses a resource that the plan is not billed in. No endpoint names the plan, but the vendor lists
// only overrides that match it, so any override tells. With none at all, it is the write that gets refused.
func (s *Service) checkResource(ctx context.Context, a *vendors.Account, resource string, known []vendors.Override) error {
	if len(known) == 0 {
		everyone, err := s.read(ctx, a, nil)
		if err != nil {
			return err
		}
		known = everyone.overrides
	}
	if len(known) > 0 && !slices.ContainsFunc(known, func(o vendors.Override) bool { return o.Resource == resource }) {
		return fmt.Errorf("resource %s does not match this company's billing plan, whose budgets are set on %.60q. Nothing was changed; use that resource",
			resource, known[0].Resource)
	}
	return nil
}

// usedThisMonth returns each account's credits under its name in lower case, or else nil and a note.
func (s *Service) usedThisMonth(ctx context.Context, a *vendors.Account, resource string) (used map[string]int64, note string) {
	const unknown = "Use this month is not shown, so nothing warns of a limit below it. "
	if a.Budgets.Resources()[resource] != fact.Credits {
		return nil, unknown + a.Title + " reports use only in credits; if the plan is billed in those, this resource will be refused."
	}
	patience := usagePatience
	if deadline, ok := ctx.Deadline(); ok {
		patience = min(patience, time.Until(deadline)*2/3)
	}
	limited, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	today := period.DayOf(time.Now())
	facts := s.Cache.FactsWith(limited, cache.Key{Account: a, Dataset: a.Dataset(fact.Credits)}, planner.Need{
		Metric: fact.Credits, Dimensions: []fact.Dimension{fact.User}, Buckets: []period.Range{{Start: today.Month().Start, End: today}},
	}, cache.FetchIfQuick)
	if !facts.Whole() {
		return nil, unknown + facts.Detail
	}
	used = map[string]int64{}
	if err := facts.Each(ctx, func(_ period.Range, b *fact.Block) error {
		names := b.Names.Of(fact.User)
		credits := b.Values[fact.Credits]
		for row, user := range b.Labels[fact.User] {
			used[strings.ToLower(names[user])] += credits[row]
		}
		return nil
	}); err != nil {
		return nil, unknown + err.Error()
	}
	if facts.Detail != "" {
		note = "Of use this month, " + facts.Detail
	}
	return used, note
}

// amount reads a limit, which always fits: it has at most 18 digits. No limit reads as 0.
func amount(limit string) int64 {
	n, _ := strconv.ParseInt(limit, 10, 64)
	return n
}

func warning(c Change) string {
	var warnings []string
	if c.New != "" && float64(amount(c.New)) < c.UsedThisMonth.Float() {
		warnings = append(warnings, "below what is already used this month, so it cuts them off at once")
	}
	if current := amount(c.Current); current > 0 && amount(c.New)/10 >= current {
		warnings = append(warnings, "ten times the current limit or more")
	}
	return strings.Join(warnings, "; ")
}
