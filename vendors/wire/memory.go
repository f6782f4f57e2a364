package wire

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"sync/atomic"
)

const (
	// A page of 10,000 rows is about 3 MB. A reply that is not paged may hold a row for each of 50,000 people's agents.
	smallBytes     = 128 << 10
	mediumBytes    = 4 << 20
	maxPageBytes   = 32 << 20
	maxReplyBytes  = 128 << 20
	maxJoinedBytes = 40 << 20
	// maxHeldBytes bounds the replies being read and the rows being gathered, in the whole process: about 8 million rows of facts.
	// Whoever holds no more than mediumBytes is never the one to fail.
	maxHeldBytes = 160 << 20
	// A tool's reply is copied about this many times on its way into or out of the store.
	joinedCopies = 4
	// An item of a list takes about this much to decode and sort.
	itemBytes = 128
)

var (
	// The process works on any number of small replies at once, a few medium ones and one large one.
	mediumSlots = make(slots, 8)
	largeSlots  = make(slots, 1)
	heldBytes   atomic.Int64
)

var errTooLarge = errors.New("it is too large")

// slots is a semaphore. All tests of a process share these, and a semaphore.Weighted cannot wake a waiter in another synctest bubble.
type slots chan struct{}

// take waits for a slot until ctx ends. A free one is taken even after that.
func (s slots) take(ctx context.Context) error {
	select {
	case s <- struct{}{}:
		return nil
	default:
	}
	select {
	case s <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Memory is one piece of work's claim on the process's memory. The zero value claims none.
type Memory struct {
	// slots, if set, is where it holds one.
	slots slots
	bytes int64
}

// Grow counts more bytes as held. It fails rather than waits, as rows are gathered across waits for quota.
func (m *Memory) Grow(bytes int) error {
	m.bytes += int64(bytes)
	heldByAll := heldBytes.Add(int64(bytes))
	if heldByAll > maxHeldBytes && m.bytes > mediumBytes {
		return fmt.Errorf("%w, over the limit of %d MiB for all the fetches under way (fewer days may fit)", errTooLarge, maxHeldBytes>>20)
	}
	return nil
}

// await waits for a slot for work on so many bytes. Who has the large one waits for nothing more, so waiting always ends.
func (m *Memory) await(ctx context.Context, bytes int64) error {
	needed := largeSlots
	if bytes <= mediumBytes {
		needed = mediumSlots
	}
	if bytes <= smallBytes || m.slots == needed || m.slots == largeSlots {
		return nil
	}
	if err := needed.take(ctx); err != nil {
		return err
	}
	m.releaseSlot()
	m.slots = needed
	if needed == largeSlots {
		runtime.GC() // the last holder's copies make way
	}
	return nil
}

// awaitItems waits for room to decode so many items of lists.
func (m *Memory) awaitItems(ctx context.Context, items int) error {
	return m.await(ctx, itemBytes*int64(items))
}

// AwaitJoined waits for room to store or show a tool's reply of so many bytes.
func (m *Memory) AwaitJoined(ctx context.Context, bytes int) error {
	return m.await(ctx, joinedCopies*int64(bytes))
}

// Release gives up the claim, which may then be used again.
func (m *Memory) Release() {
	heldBytes.Add(-m.bytes)
	m.releaseSlot()
	*m = Memory{}
}

func (m *Memory) releaseSlot() {
	if m.slots != nil {
		<-m.slots
	}
}

// read reads up to most bytes, of which length are expected, or -1. What has no length is read in pieces,
// so that an endless reply needs no large buffer and leaves no copy behind.
func (m *Memory) read(ctx context.Context, from io.Reader, length, most int64) ([]byte, error) {
	const firstPiece, largestPiece = 8 << 10, 1 << 20
	var pieces [][]byte
	for size := int64(0); max(size, length) <= most; {
		next := min(max(size, firstPiece), largestPiece, most+1-size)
		if size == 0 && length >= 0 {
			next = length + 1 // with room to see the end
		}
		if err := m.await(ctx, size+next); err != nil {
			return nil, err
		}
		if err := m.Grow(int(next)); err != nil {
			return nil, err
		}
		piece, err := readPiece(from, next)
		pieces = append(pieces, piece)
		size += int64(len(piece))
		switch {
		case err == nil || size > most:
			continue
		case !errors.Is(err, io.EOF):
			return nil, err
		case len(pieces) == 1:
			return piece, nil
		default:
			return slices.Concat(pieces...), nil
		}
	}
	return nil, fmt.Errorf("%w, over the limit of %d MiB (fewer days may fit)", errTooLarge, most>>20)
}

// readPiece is io.ReadFull, but tells the end of a reply from a connection that broke.
func readPiece(from io.Reader, size int64) (piece []byte, err error) {
	piece = make([]byte, 0, size)
	for len(piece) < cap(piece) && err == nil {
		var n int
		n, err = from.Read(piece[len(piece):cap(piece)])
		piece = piece[:len(piece)+n]
	}
	return piece, err
}
