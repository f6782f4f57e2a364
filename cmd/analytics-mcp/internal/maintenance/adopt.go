package maintenance

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/identity"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

// Holding is the facts that are held under another secret of a vendor's, and not under the present one.
type Holding struct {
	// ID is the digest that stands for the other secret.
	ID        string
	Datasets  []string
	Days      period.Set
	FetchedAt time.Time

	blocks []store.Orphan
}

// Holdings returns what an account could adopt, the most recently fetched first.
func (k Keeper) Holdings(ctx context.Context, account string) ([]Holding, error) {
	orphans, err := k.Store.Orphans(ctx, account)
	var holdings []Holding
	for _, o := range orphans {
		_, id, _ := strings.Cut(o.Account, ":")
		i := slices.IndexFunc(holdings, func(h Holding) bool { return h.ID == id })
		if i < 0 {
			i, holdings = len(holdings), append(holdings, Holding{ID: id})
		}
		h := &holdings[i]
		h.blocks = append(h.blocks, o)
		if o.Name == identity.Dataset {
			continue // the names go with the days, and are nothing to adopt by themselves
		}
		h.Days = h.Days.With(o.Days)
		if !slices.Contains(h.Datasets, o.Name) {
			h.Datasets = append(h.Datasets, o.Name)
		}
		if o.FetchedAt.After(h.FetchedAt) {
			h.FetchedAt = o.FetchedAt
		}
	}
	holdings = slices.DeleteFunc(holdings, func(h Holding) bool { return len(h.Days) == 0 })
	slices.SortFunc(holdings, func(a, b Holding) int { return b.FetchedAt.Compare(a.FetchedAt) })
	return holdings, err
}

// Adopt hands a holding to an account. What the account has fetched or found out itself is kept.
func (k Keeper) Adopt(ctx context.Context, account string, h Holding) error {
	return k.announce(ctx, k.adopt(ctx, account, h))
}

func (k Keeper) adopt(ctx context.Context, account string, h Holding) error {
	// The entries go first, as a holding whose blocks have all moved is not found again.
	if err := k.copyEntries(ctx, h.blocks[0].Account, account); err != nil {
		return err
	}
	for i, block := range h.blocks {
		if err := k.Store.Adopt(ctx, account, block); err != nil {
			return err
		}
		if err := k.advance(ctx, "Adopting", i+1, len(h.blocks)); err != nil {
			return err
		}
	}
	return nil
}

// copyEntries has what is known of the facts, such as an assumption that verify contradicted, go with them.
// The copies have no time, so that none passes for a recent finding about the present secret.
func (k Keeper) copyEntries(ctx context.Context, from, to string) error {
	entries, err := k.Store.Entries(ctx, "")
	if err != nil {
		return err
	}
	for _, n := range entries {
		if kind, ok := strings.CutSuffix(n.Name, "/"+from); ok {
			if _, err := k.Store.AddEntry(ctx, store.Entry{Name: kind + "/" + to, Data: n.Data}); err != nil {
				return err
			}
		}
	}
	return nil
}
