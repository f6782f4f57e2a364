package cache

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// members is the addresses behind a vendor's ids, from every list that is held, so that whoever has left keeps theirs.
type members struct {
	users map[string]string
	// current has the addresses on the latest list that was not refused, in lower case.
	current map[string]bool
	// note goes with facts that keep an id. It is set if today's list was refused, or failed.
	note   string
	failed bool
}

// members returns nothing for a dataset that needs none. Usage counts without the list, so only a wait for it is an error.
func (l *loader) members(ctx context.Context) (m members, err error) {
	if !l.Dataset.ByID || l.Account.Members == nil {
		return m, nil
	}
	key := Key{l.Account, l.Account.Members}
	failure := (&loader{Cache: l.Cache, Key: key, job: l.job}).fill(ctx, planner.Everything(key.Dataset, period.DayOf(now()).Only()))
	if delayed, ok := errors.AsType[*Delayed](failure); ok && delayed.ourShare || ctx.Err() != nil {
		return m, cmp.Or(failure, ctx.Err())
	}
	held := l.lastView(key).Held
	m.users = map[string]string{}
	var latest *fact.Block
	for i := range held {
		if i > 0 && held[i].Digest == held[i-1].Digest {
			continue
		}
		b, err := l.memory.block(ctx, key, &held[i])
		if errors.Is(err, fact.ErrDamaged) && i < len(held)-1 {
			continue
		} else if err != nil {
			return m, err
		}
		maps.Insert(m.users, vendors.MembersIn(b))
		if b.Rows > 0 {
			latest = b
		}
		m.note = b.Note
	}
	if latest != nil {
		m.current = make(map[string]bool, latest.Rows)
		for _, user := range vendors.MembersIn(latest) {
			m.current[strings.ToLower(user)] = true
		}
	}
	if m.failed = failure != nil; m.failed {
		m.note = l.Account.Title + "'s member list could not be read, so some users are shown by id until these days are refreshed."
	}
	return m, nil
}

// replaced reports whether the latest list has one name and no longer the other.
func (m members) replaced(former, name string) bool {
	return former != "" && m.current[strings.ToLower(name)] && !m.current[strings.ToLower(former)]
}

// resolve puts addresses in place of ids, and reports whether a later list may know some that are left.
func (m members) resolve(out *fact.Builder) (provisional bool) {
	out.Relabel(fact.User, func(id string) string {
		if user, listed := m.users[strings.ToLower(id)]; listed {
			return user
		}
		if id != fact.Unknown && !strings.Contains(id, "@") {
			out.Note, provisional = cmp.Or(out.Note, m.note), m.failed
		}
		return id
	})
	return provisional
}

// keepOpen dates blocks as of their days' end at the latest, so that they are fetched again at the vendor's cadence.
func keepOpen(blocks []store.Block) {
	for i := range blocks {
		b := &blocks[i]
		if b.ETag = ""; b.AsOf.After(b.Days.End.End()) {
			b.AsOf = b.Days.End.End()
		}
	}
}
