package store

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// vendorOf returns the vendor in a stored name. An account's data key is "vendor:digest", and its datasets are "key/name".
func vendorOf(name string) string {
	vendor, _, _ := strings.Cut(name, ":")
	return vendor
}

// Holding is what the store holds under another secret of a vendor's, and not under the present one.
type Holding struct {
	// Account is the other secret's data key.
	Account      string
	Datasets     []string
	Days         period.Set
	BudgetWrites int
	// UsedAt is when the latest of it was fetched or written.
	UsedAt time.Time
}

func (h *Holding) usedAt(at time.Time) {
	if at.After(h.UsedAt) {
		h.UsedAt = at
	}
}

// holdings is by Holding.Account.
type holdings map[string]*Holding

func (all holdings) of(account string) *Holding {
	if all[account] == nil {
		all[account] = &Holding{Account: account}
	}
	return all[account]
}

// adoptionRule is how a table's rows pass from one secret to another.
type adoptionRule struct {
	// survey adds what an account could adopt. It is nil if the rows only go along with others.
	survey func(s *Store, ctx context.Context, account string, found holdings) error
	move   func(s *Store, ctx context.Context, from, to string, progress Progress) error
}

// Holdings returns what an account could adopt, the most recently used first.
func (s *Store) Holdings(ctx context.Context, account string) ([]Holding, error) {
	found := holdings{}
	for _, table := range tables {
		if table.adoption == nil || table.adoption.survey == nil {
			continue
		}
		if err := table.adoption.survey(s, ctx, account, found); err != nil {
			return nil, err
		}
	}
	var sorted []Holding
	for _, holding := range found {
		sorted = append(sorted, *holding)
	}
	slices.SortFunc(sorted, func(a, b Holding) int { return cmp.Or(b.UsedAt.Compare(a.UsedAt), cmp.Compare(a.Account, b.Account)) })
	return sorted, nil
}

// Adopt hands one account's holding to another, which keeps what it has fetched or found out itself.
func (s *Store) Adopt(ctx context.Context, from, to string, progress Progress) error {
	for _, table := range tables {
		if table.adoption == nil {
			continue
		}
		if err := table.adoption.move(s, ctx, from, to, progress); err != nil {
			return err
		}
	}
	return nil
}
