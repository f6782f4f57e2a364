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
	mediumSlots, largeSlots = make(chan struct{}, 8), make(chan struct{}, 1)
	heldBytes               atomic.Int64
)

var errTooLarge = errors.New("it is too large")

// Memory is one piece of work's claim on the process's memory. The zero value claims none.
type Memory struct {
	slots chan struct{}
	bytes int64
}

// Grow counts more bytes as held. It fails rather than waits, as rows are gathered across waits for quota.
func (m *Memory) Grow(bytes int) error {
	if m.bytes += int64(bytes); heldBytes.Add(int64(bytes)) > maxHeldBytes && m.bytes > mediumBytes {
		return fmt.Errorf("%w, over the limit of %d MiB for all the fetches under way (fewer days may fit)", errTooLarge, maxHeldBytes>>20)
	}
	return nil
}

// await waits for a slot for work on so many bytes. Who has the large one waits for nothing more, so waiting always ends.
func (m *Memory) await(ctx context.Context, bytes int64) error {
	slots := largeSlots
	if bytes <= mediumBytes {
		slots = mediumSlots
	}
	if bytes <= smallBytes || m.slots == slots || m.slots == largeSlots {
		return nil
	}
	select {
	case slots <- struct{}{}:
	default: // a free slot is taken even by a caller whose time has run out
		select {
		case slots <- struct{}{}:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if m.slots != nil {
		<-m.slots
	}
	if m.slots = slots; slots == largeSlots {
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
	if heldBytes.Add(-m.bytes); m.slots != nil {
		<-m.slots
	}
	*m = Memory{}
}

// read reads up to most bytes, of which length are expected, or -1. What has no length is read in pieces,
// so that an endless reply needs no large buffer and leaves no copy behind.
func (m *Memory) read(ctx context.Context, from io.Reader, length, most int64) ([]byte, error) {
	const firstPiece, largestPiece = 8 << 10, 1 << 20
	var pieces [][]byte
	for size := int64(0); max(size, length) <= most; {
		next := min(max(size, firstPiece), largestPiece, most+1-size)
		if size == 0 && length >= 0 {
			next = length + 1
		}
		if err := m.await(ctx, size+next); err != nil {
			return nil, err
		}
		if err := m.Grow(int(next)); err != nil {
			return nil, err
		}
		piece, err := readPiece(from, next)
		switch pieces, size = append(pieces, piece), size+int64(len(piece)); {
		case err == nil || size > most:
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
	for piece = make([]byte, 0, size); len(piece) < cap(piece) && err == nil; {
		var n int
		n, err = from.Read(piece[len(piece):cap(piece)])
		piece = piece[:len(piece)+n]
	}
	return piece, err
}
