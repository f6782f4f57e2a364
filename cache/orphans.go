package cache

import (
	"context"
	"fmt"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/identity"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Adoptable returns a sentence that points to `store adopt`, if another secret holds days that this account lacks.
func (c *Cache) Adoptable(ctx context.Context, a *vendors.Account) string {
	return c.adoptable(ctx, a, func(o store.AdoptableBlock) bool { return o.Name != identity.Dataset })
}

// pointToOrphans adds that sentence to an answer that lacks such days.
func (c *Cache) pointToOrphans(ctx context.Context, f *Facts) {
	missing := f.Coverage.Days(coverage.Absent)
	if len(missing) == 0 || missing[0].Start > f.key.Dataset.Published(now()).End {
		return
	}
	if advice := c.adoptable(ctx, f.key.Account, func(o store.AdoptableBlock) bool {
		return o.Name == f.key.Dataset.Name && missing.Count(o.Days) > 0
	}); advice != "" {
		f.Coverage.Detail += " " + advice
	}
}

func (c *Cache) adoptable(ctx context.Context, a *vendors.Account, wanted func(store.AdoptableBlock) bool) string {
	// The caller's time may have gone on waiting for these very days.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 200*time.Millisecond)
	defer cancel()
	orphans, _ := c.options.Store.AdoptableBlocks(ctx, a.DataKey()) // advice is not worth failing for
	var days period.Set
	for _, o := range orphans {
		if wanted(o) {
			days = days.With(o.Days)
		}
	}
	if len(days) == 0 {
		return ""
	}
	return fmt.Sprintf("The store holds %s of %s's under another secret; if that saw the same data, `analytics-mcp store adopt %s` takes them over.",
		plain.Count(days.Len(), "day"), a.Title, a.Name)
}
