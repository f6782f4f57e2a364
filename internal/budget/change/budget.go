// Package change owns changes to per-person budgets: the preview, its confirmation, the write and the history.
// Nothing reaches a vendor's write endpoint except through a token that a preview gave out.
package change

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"sync"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Service changes budgets at any vendor that has them. It is safe for concurrent use.
type Service struct {
	Cache *cache.Cache
	Store *store.Store

	writes sync.WaitGroup
}

// Wait returns once no write is under way. A process calls it before it exits.
func (s *Service) Wait() { s.writes.Wait() }

// Outcome is what became of a change, or of a whole request.
type Outcome string

// A change is Applied, Failed or Unknown. A request may also be a Preview, or Partial.
const (
	Preview Outcome = "preview"
	Applied Outcome = "applied"
	Partial Outcome = "partial"
	Failed  Outcome = "failed"
	Unknown Outcome = "unknown"
)

// Change is one holder's limit before and after. An empty limit means no override.
type Change struct {
	vendors.Holder
	Resource      string      `json:"resource"`
	Current       string      `json:"current,omitempty"`
	New           string      `json:"new,omitempty"`
	UsedThisMonth fact.Number `json:"used_this_month,omitzero"`
	Warning       string      `json:"warning,omitempty"`
	Outcome       Outcome     `json:"outcome,omitempty"`
	Error         string      `json:"error,omitempty"`
}

func (c Change) forgotten() bool { return c.String() == fact.Unknown }

// record is what is stored of a preview, and then of its write. Its JSON is part of the store's format.
type record struct {
	// Account is the data key of the account that previewed, and Asked a digest of the overrides.
	Account string `json:"account"`
	Caller  string `json:"caller"`
	Asked   string `json:"asked"`
	// Challenge is a secret that leaves the store only with the question to the person, which their answer must repeat.
	Challenge string `json:"challenge,omitempty"`
	// Changes are sent. LeftOut are for holders that the vendor does not know.
	Changes []Change `json:"changes"`
	LeftOut []Change `json:"left_out,omitempty"`

	stored store.BudgetWrite
}

func decode(write store.BudgetWrite) (*record, error) {
	record := &record{stored: write}
	return record, json.Unmarshal(write.Data, record)
}

func (r *record) wasSent() bool { return !r.stored.SentAt.IsZero() }

func (r *record) encoded() store.BudgetWrite {
	r.stored.Data, _ = json.Marshal(r) // strings and numbers always marshal
	return r.stored
}

func (s *Service) load(ctx context.Context, id string) (*record, error) {
	write, err := s.Store.BudgetWrite(ctx, id)
	if err != nil {
		return nil, err
	}
	return decode(write)
}

var errBusy = errors.New("another budget change is still under way; try again in a moment")

// lock is held from reading the current limits to recording a write's outcome. So two writes cannot interleave,
// and whoever holds it knows that the sender of an unsettled write has finished, died or lost touch with the store.
// It goes by the quota, which all the secrets of one organization share.
func (s *Service) lock(ctx context.Context, account *vendors.Account) (release func(), err error) {
	release, err = s.Store.Lease(ctx, "budgets/"+account.Client.QuotaKey)
	if errors.Is(err, context.DeadlineExceeded) {
		err = errBusy
	}
	return release, err
}

// limits is what a vendor says now of some holders.
type limits struct {
	current   map[setting]string
	unknown   map[vendors.Holder]bool
	overrides []vendors.Override
}

type setting struct {
	vendors.Holder
	resource string
}

func (l limits) of(c Change) string { return l.current[setting{c.Holder, c.Resource}] }

// read asks about the holders of some changes, or about everyone if there are none.
func (s *Service) read(ctx context.Context, a *vendors.Account, changes []Change) (limits, error) {
	return readWith(ctx, func(ctx context.Context, work func(vendors.Session) error) error { return s.Cache.Live(ctx, a, work) }, a, changes)
}

// live runs requests whose answers are never cached.
type live func(context.Context, func(vendors.Session) error) error

func readWith(ctx context.Context, run live, account *vendors.Account, changes []Change) (limits, error) {
	// Nobody can be asked about a holder who has been forgotten.
	limits := limits{current: map[setting]string{}, unknown: map[vendors.Holder]bool{}}
	var holders []vendors.Holder
	for _, change := range changes {
		if change.forgotten() {
			limits.unknown[change.Holder] = true
		} else {
			holders = append(holders, change.Holder)
		}
	}
	if len(changes) > 0 && len(holders) == 0 {
		return limits, nil
	}
	var unknown []vendors.Holder
	if err := run(ctx, func(session vendors.Session) (err error) {
		limits.overrides, unknown, err = account.Budgets.Read(ctx, session, holders)
		return err
	}); err != nil {
		return limits, fmt.Errorf("the current budgets could not be read: %w", explained(ctx, account, err))
	}
	for _, o := range limits.overrides {
		limits.current[setting{o.Holder, o.Resource}] = o.Limit
	}
	for _, h := range unknown {
		limits.unknown[h] = true
	}
	return limits, nil
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:12])
}
