package cache

import (
	"cmp"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"hash/crc32"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// cachedResponse is where one request's reply is kept.
type cachedResponse struct {
	*Cache
	account *vendors.Account
	request wire.Request
	topic   string
	// early is how long before it is out of date a copy is fetched again.
	early time.Duration
}

func (c *Cache) cachedResponse(a *vendors.Account, r wire.Request) cachedResponse {
	k := cachedResponse{Cache: c, account: a, request: r, topic: r.Identity()}
	// Where the vendor chooses the days, the same request means something else tomorrow.
	if r.Days == (period.Range{}) {
		k.topic += "/" + period.DayOf(now()).String()
	}
	return k
}

// heldResponse is a stored reply, with its checksum taken off. It has no Data if there is none, or it is damaged.
type heldResponse struct {
	store.Response
	fresh, dueForRecheck bool
}

func (c *Cache) cached(ctx context.Context, a *vendors.Account, r wire.Request, memory *wire.Memory) (wire.Body, coverage.Coverage) {
	k := c.cachedResponse(a, r)
	held, err := k.read(ctx, memory)
	c.options.Observer.CacheLookup(a.Name, held.fresh)
	if fresh := held.fresh; err == nil && (!fresh || held.dueForRecheck) {
		held = heldResponse{}
		if memory.Release(); fresh {
			c.recheck(ctx, k.name(), k.refresh)
		} else {
			err = c.heldUp(ctx, a, c.jobs.await(ctx, k.name(), foreground, k.refresh), r.RateLimit)
		}
		var unread error
		held, unread = k.read(ctx, memory)
		err = cmp.Or(err, unread)
	}
	var joined wire.Joined
	if held.Data == nil || json.Unmarshal(held.Data, &joined) != nil {
		if err == nil {
			err = errors.New("the stored reply could not be read; try again")
		}
		return nil, failed(ctx, a, err)
	}

	covered := describeResponse(a, r, joined, held.FetchedAt)
	if err != nil {
		stale := failed(ctx, a, err).Recast(coverage.Incomplete, coverage.Stale)
		covered = covered.And(stale.Introduced("This is a copy of " + held.FetchedAt.Format(minutes) + ", and may have changed since."))
	}
	return joined.Body, covered
}

func responsePrefix(accountKey string) string { return "response/" + accountKey + "/" }

func (k cachedResponse) name() string { return responsePrefix(k.account.DataKey()) + k.topic }

func (k cachedResponse) read(ctx context.Context, memory *wire.Memory) (heldResponse, error) {
	patient := context.WithoutCancel(ctx) // a caller whose time has run out is still given the older copy
	size, err := k.options.Store.ResponseSize(patient, k.name())
	if err == nil {
		err = memory.AwaitJoined(ctx, size)
	}
	var stored store.Response
	if err == nil {
		stored, err = k.options.Store.Response(patient, k.name())
	}
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return heldResponse{}, err
	}
	stored.Data = verified(stored.Data)
	if admitted, err := memory.AdmitJoined(ctx, stored.Data); stored.Data == nil || !admitted || err != nil {
		return heldResponse{}, err
	}
	last, at, schedule := k.request.Days.End, stored.FetchedAt, k.request.Schedule
	if k.request.Drifts || last == 0 {
		last = period.DayOf(at)
	}
	return heldResponse{stored, schedule.Fresh(last, at, at, now().Add(k.early)), schedule.DueForRecheck(last, at, at, now())}, nil
}

func (k cachedResponse) refresh(ctx context.Context, j *job) error {
	return underLatestSecret(func() error {
		s := k.newSession(k.account, j)
		s.topic, s.subject = k.topic, "endpoint/"+k.request.Name
		return s.leased(s.lease(ctx, k.name()), func() error { return k.fetch(ctx, s) })
	})
}

func (k cachedResponse) fetch(ctx context.Context, s *session) error {
	var memory wire.Memory
	defer memory.Release()
	held, err := k.read(ctx, &memory)
	if held.fresh && !held.dueForRecheck || err != nil {
		return err
	}
	s.etag, held = held.ETag, heldResponse{}
	memory.Release() // nothing is held through a wait for quota

	started := now()
	joined, err := memory.Join(ctx, s, k.request)
	switch err = s.finish(ctx, err); {
	case err == nil:
		held.ETag = s.etag
		held.Data, err = json.Marshal(joined)
	case errors.Is(err, wire.ErrNotModified):
		memory.Release()
		held, err = k.read(ctx, &memory)
	}
	if err != nil || held.Data == nil {
		return err
	}
	held.FetchedAt = started
	defer k.prune(ctx)
	return s.stored(ctx, s.putResponse(ctx, responsePrefix(s.key)+k.topic, held.Response))
}

// A stored reply is this byte, a CRC-32 and the JSON. Format 1 stored the JSON alone.
const checksummed, checksumEnd = 1, 1 + crc32.Size

func withChecksum(data []byte) []byte {
	return append(binary.BigEndian.AppendUint32([]byte{checksummed}, crc32.ChecksumIEEE(data)), data...)
}

// verified returns a stored reply's JSON, or nil if it is damaged.
func verified(stored []byte) []byte {
	switch {
	case len(stored) > checksumEnd && stored[0] == checksummed && binary.BigEndian.Uint32(stored[1:]) == crc32.ChecksumIEEE(stored[checksumEnd:]):
		return stored[checksumEnd:]
	case json.Valid(stored):
		return stored
	}
	return nil
}
