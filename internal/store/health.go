package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"sync/atomic"
	"time"
)

const (
	// Check takes a write that succeeded this recently as proof that the next will.
	writeProvesFor = 5 * time.Second
	// A disk that was full must take this many bytes before writes go on, so that a budget change is not begun
	// without the room to record its outcome.
	leastRoom = 256 << 10
)

// health is what the latest operations showed.
type health struct {
	failing, full atomic.Bool
	wroteAt       atomic.Int64
}

// Check reports whether the store can be read and written. Missing ctx's deadline is logged as any other failure is.
func (s *Store) Check(ctx context.Context) (err error) {
	if !s.health.failing.Load() && time.Since(time.UnixMilli(s.health.wroteAt.Load())).Abs() < writeProvesFor {
		err = s.read(ctx, checkFormat)
	} else {
		err = s.write(ctx, "state", func(ctx context.Context, tx *sql.Tx) error { return writeProbe(ctx, tx, 8) })
	}
	if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		s.failed(err)
	}
	return err
}

func writeProbe(ctx context.Context, tx *sql.Tx, size int) error {
	probe := make([]byte, size)
	_, _ = rand.Read(probe) // never fails; zeros would be compressed or skipped
	_, err := tx.ExecContext(ctx, `UPDATE analytics_state SET probe = $1`, probe)
	return err
}

func (s *Store) checkRoom(ctx context.Context, pools *pools) error {
	if !s.health.full.Load() {
		return nil
	}
	for _, size := range []int{leastRoom, 0} {
		if err := transact(ctx, s.dialect, pools.writer, "state", func(tx *sql.Tx) error { return writeProbe(ctx, tx, size) }); err != nil {
			return err
		}
	}
	s.health.full.Store(false)
	return nil
}

func (s *Store) failed(err error) {
	switch s.dialect.fault(err) {
	case noRoom:
		s.health.full.Store(true)
	case wrongDatabase:
		s.stale.Store(true)
	}
	if !s.health.failing.Swap(true) {
		s.Log.Error("the store failed", "error", err)
	}
}

func (s *Store) wrote() {
	s.dialect.wrote()
	s.health.wroteAt.Store(time.Now().UnixMilli())
	if s.health.failing.Swap(false) {
		s.Log.Info("the store works again", "store", s.Name())
	}
}
