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

// Advice is not worth a longer wait for the store than this.
const adoptableTimeout = 200 * time.Millisecond

// Adoptable returns a sentence that points to `store adopt`, if another secret holds days that this account lacks.
func (c *Cache) Adoptable(ctx context.Context, account *vendors.Account) string {
	return c.adoptionAdvice(ctx, account, func(block store.AdoptableBlock) bool { return block.Name != identity.Dataset })
}

// adviseAdoption adds that sentence to facts that lack such days.
func (c *Cache) adviseAdoption(ctx context.Context, facts *Facts) {
	dataset := facts.key.Dataset
	missing := facts.Days(coverage.Absent)
	if len(missing) == 0 || missing[0].Start > dataset.Published(now()).End {
		return
	}
	advice := c.adoptionAdvice(ctx, facts.key.Account, func(block store.AdoptableBlock) bool {
		return block.Name == dataset.Name && missing.Count(block.Days) > 0
	})
	if advice != "" {
		facts.Detail += " " + advice
	}
}

func (c *Cache) adoptionAdvice(ctx context.Context, account *vendors.Account, wanted func(store.AdoptableBlock) bool) string {
	if account.Client == nil {
		return ""
	}
	// The caller's time may have gone on waiting for these very days.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), adoptableTimeout)
	defer cancel()
	blocks, _ := c.options.Store.AdoptableBlocks(ctx, account.DataKey()) // advice is not worth failing for
	var days period.Set
	for _, block := range blocks {
		if wanted(block) {
			days = days.With(block.Days)
		}
	}
	if len(days) == 0 {
		return ""
	}
	return fmt.Sprintf("The store holds %s of %s's under another secret; if that saw the same data, `analytics-mcp store adopt %s` takes them over.",
		plain.Count(days.Len(), "day"), account.Title, account.Name)
}
