package cache

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"hash/crc32"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/fetch"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// responseSlot is where one request's reply is kept.
type responseSlot struct {
	store   *store.Store
	pruner  *pruner
	account *vendors.Account
	request wire.Request
	topic   string
	// early is how long before it is out of date a copy is fetched again.
	early time.Duration
}

func (c *Cache) responseSlot(account *vendors.Account, request wire.Request) responseSlot {
	slot := responseSlot{store: c.options.Store, pruner: c.pruner, account: account, request: request, topic: request.Identity()}
	// Where the vendor chooses the days, the same request means something else tomorrow.
	if request.Days == (period.Range{}) {
		slot.topic += "/" + today().String()
	}
	return slot
}

func responsePrefix(dataKey string) string { return "response/" + dataKey + "/" }

func (s responseSlot) name() string { return s.nameUnder(s.account.DataKey()) }

func (s responseSlot) nameUnder(dataKey string) string { return responsePrefix(dataKey) + s.topic }

// heldResponse is a stored reply, with its checksum taken off. It has no Data if there is none, or it is damaged.
type heldResponse struct {
	store.Response
	fresh, dueForRecheck bool
}

func (h heldResponse) due() bool { return !h.fresh || h.dueForRecheck }

func (s responseSlot) read(ctx context.Context, memory *wire.Memory) (heldResponse, error) {
	stored, err := s.load(ctx, memory)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return heldResponse{}, err
	}
	stored.Data = verified(stored.Data)
	admitted, err := memory.AdmitJoined(ctx, stored.Data)
	if stored.Data == nil || !admitted || err != nil {
		return heldResponse{}, err
	}
	lastDay := s.request.Days.End
	if s.request.Drifts || lastDay == 0 {
		lastDay = period.DayOf(stored.FetchedAt)
	}
	return heldResponse{
		Response:      stored,
		fresh:         s.request.Schedule.Fresh(lastDay, stored.FetchedAt, stored.FetchedAt, now().Add(s.early)),
		dueForRecheck: s.request.Schedule.DueForRecheck(lastDay, stored.FetchedAt, stored.FetchedAt, now()),
	}, nil
}

// load waits until there is memory for the stored reply, and then reads it.
func (s responseSlot) load(ctx context.Context, memory *wire.Memory) (store.Response, error) {
	patient := context.WithoutCancel(ctx) // a caller whose time has run out is still given the older copy
	size, err := s.store.ResponseSize(patient, s.name())
	if err != nil {
		return store.Response{}, err
	}
	if err := memory.AwaitJoined(ctx, size); err != nil {
		return store.Response{}, err
	}
	return s.store.Response(patient, s.name())
}

// refresh is the work of fetching the reply, if it is still due once this process has the lease.
func (s responseSlot) refresh(ctx context.Context, job *fetch.Job) error {
	return fetch.UnderLatestSecret(func() error {
		session := job.Session(s.account, fetch.Purpose{Topic: s.topic, Subject: "endpoint/" + s.request.Name})
		return session.WithLease(ctx, s.name(), func() error { return s.fetchAndStore(ctx, session) })
	})
}

func (s responseSlot) fetchAndStore(ctx context.Context, session *fetch.Session) error {
	var memory wire.Memory
	defer memory.Release()
	held, err := s.read(ctx, &memory)
	if err != nil || !held.due() {
		return err
	}
	session.ETag = held.ETag
	held = heldResponse{}
	memory.Release() // nothing is held through a wait for quota

	started := now()
	joined, err := memory.Join(ctx, session, s.request)
	err = session.Finish(ctx, err)
	switch {
	case err == nil:
		held.ETag = session.ETag
		held.Data, err = json.Marshal(joined)
	case errors.Is(err, wire.ErrNotModified):
		memory.Release()
		held, err = s.read(ctx, &memory)
	}
	if err != nil || held.Data == nil {
		return err
	}
	held.FetchedAt = started
	defer s.pruner.pruneIfDue(ctx)
	err = putResponse(ctx, s.store, s.account, s.nameUnder(session.DataKey()), held.Response)
	return session.Stored(ctx, err)
}

// A stored reply is this byte, a CRC-32 and the JSON. Format 1 stored the JSON alone.
const checksummed, checksumEnd = 1, 1 + crc32.Size

func withChecksum(data []byte) []byte {
	header := binary.BigEndian.AppendUint32([]byte{checksummed}, crc32.ChecksumIEEE(data))
	return append(header, data...)
}

// verified returns a stored reply's JSON, or nil if it is damaged.
func verified(stored []byte) []byte {
	if len(stored) > checksumEnd && stored[0] == checksummed {
		data := stored[checksumEnd:]
		if binary.BigEndian.Uint32(stored[1:]) == crc32.ChecksumIEEE(data) {
			return data
		}
	}
	if json.Valid(stored) {
		return stored
	}
	return nil
}
