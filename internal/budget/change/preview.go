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
func (s *Service) preview(ctx context.Context, account *vendors.Account, changes []Change, refusal string) (*Result, error) {
	now, err := s.read(ctx, account, changes)
	if err == nil {
		err = s.checkResource(ctx, account, changes[0].Resource, now.overrides)
	}
	if err != nil {
		return nil, err
	}
	used, usageNote := s.usedThisMonth(ctx, account, changes[0].Resource)

	token := "confirm-" + strings.ToLower(rand.Text())
	owner := account.DataKey()
	record := &record{
		Account: owner, Caller: caller.From(ctx).Name, Asked: askedDigest(changes), Challenge: rand.Text(),
		stored: store.BudgetWrite{ID: digest(token), Owner: owner},
	}
	for _, change := range changes {
		if now.unknown[change.Holder] {
			change.Error = "not in this " + account.Title + " organization, so left out"
			record.LeftOut = append(record.LeftOut, change)
			continue
		}
		change.Current = now.of(change)
		if used != nil {
			change.UsedThisMonth = fact.Credits.Number(used[strings.ToLower(change.String())])
		}
		change.Warning = warning(change)
		record.Changes = append(record.Changes, change)
	}

	if record.stored.PreviewedAt, err = s.Store.Now(ctx); err != nil {
		return nil, err
	}
	result := record.result(account)
	result.Refusal = refusal
	if refusal != "" {
		result.Note("Nothing was written: " + refusal + ". This is a new preview.")
	}
	result.Note(usageNote)
	if len(record.Changes) == 0 {
		result.Note("Nobody here is known to " + account.Title + ", so there is nothing to confirm. Check the spelling.")
		return result, nil
	}
	result.Confirm = token
	result.ExpiresAt = record.stored.PreviewedAt.Add(tokenLifetime).UTC().Truncate(time.Second)
	return result, s.Store.AddPreview(ctx, record.encoded())
}

// checkResource refuses a resource that the plan is not billed in. No endpoint names the plan, but the vendor lists
// only overrides that match it, so any override tells. With none at all, it is the write that gets refused.
func (s *Service) checkResource(ctx context.Context, account *vendors.Account, resource string, known []vendors.Override) error {
	if len(known) == 0 {
		everyone, err := s.read(ctx, account, nil)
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
func (s *Service) usedThisMonth(ctx context.Context, account *vendors.Account, resource string) (used map[string]int64, note string) {
	const unknown = "Use this month is not shown, so nothing warns of a limit below it. "
	if account.Budgets.Resources()[resource] != fact.Credits {
		return nil, unknown + account.Title + " reports use only in credits; if the plan is billed in those, this resource will be refused."
	}
	patience := usagePatience
	if deadline, ok := ctx.Deadline(); ok {
		patience = min(patience, time.Until(deadline)*2/3)
	}
	limited, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	today := period.DayOf(time.Now())
	facts := s.Cache.FactsWith(limited, cache.Key{Account: account, Dataset: account.Dataset(fact.Credits)}, planner.Need{
		Metric: fact.Credits, Dimensions: []fact.Dimension{fact.User}, Buckets: []period.Range{{Start: today.Month().Start, End: today}},
	}, cache.FetchIfQuick)
	if !facts.IsWhole() {
		return nil, unknown + facts.Detail
	}
	used = map[string]int64{}
	if err := facts.Each(ctx, func(_ period.Range, block *fact.Block) error {
		names := block.Names.Of(fact.User)
		credits := block.Values[fact.Credits]
		for row, user := range block.Labels[fact.User] {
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

func warning(change Change) string {
	var warnings []string
	if change.New != "" && float64(amount(change.New)) < change.UsedThisMonth.Float() {
		warnings = append(warnings, "below what is already used this month, so it cuts them off at once")
	}
	if current := amount(change.Current); current > 0 && amount(change.New)/10 >= current {
		warnings = append(warnings, "ten times the current limit or more")
	}
	return strings.Join(warnings, "; ")
}
