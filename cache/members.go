package cache

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/cache/fetch"
	"github.com/analyticsmcp/analytics-mcp/cache/holdings"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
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
func (l *loader) members(ctx context.Context) (members, error) {
	account := l.key.Account
	if !l.key.Dataset.ByID || account.Members == nil {
		return members{}, nil
	}
	key := Key{Account: account, Dataset: account.Members}
	loadList := l.cache.loading(key, planner.Everything(key.Dataset, today().Only()))
	failure := loadList(ctx, l.job)
	delayed, isDelayed := errors.AsType[*fetch.Delayed](failure)
	if isDelayed && delayed.Cause == fetch.ShareSpent || ctx.Err() != nil {
		return members{}, cmp.Or(failure, ctx.Err())
	}
	listed, err := heldMembers(ctx, l.cache.holdings, key)
	if failure != nil {
		listed.failed = true
		listed.note = account.Title + "'s member list could not be read, so some users are shown by id until these days are refreshed."
	}
	return listed, err
}

func heldMembers(ctx context.Context, held *holdings.Holdings, key Key) (members, error) {
	listed := members{users: map[string]string{}, current: map[string]bool{}}
	lists := held.LastView(key).Held
	var latest *fact.Block
	for i := range lists {
		if i > 0 && lists[i].Digest == lists[i-1].Digest {
			continue
		}
		block, err := held.Block(ctx, key, &lists[i])
		if errors.Is(err, fact.ErrDamaged) && i < len(lists)-1 {
			continue
		} else if err != nil {
			return members{}, err
		}
		maps.Insert(listed.users, vendors.MembersIn(block))
		if block.Rows > 0 {
			latest = block
		}
		listed.note = block.Note
	}
	if latest != nil {
		for _, user := range vendors.MembersIn(latest) {
			listed.current[strings.ToLower(user)] = true
		}
	}
	return listed, nil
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
			out.Note = cmp.Or(out.Note, m.note)
			provisional = m.failed
		}
		return id
	})
	return provisional
}
