package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"sync"
	"time"
)

const (
	// A process looks at the generation again once its last look is this old.
	generationFreshFor = 100 * time.Millisecond
	// It waits this long for the store to say, and then goes on with what it knew.
	generationPatience = 500 * time.Millisecond
)

// watcher remembers the last look at the generation.
type watcher struct {
	mu         sync.Mutex
	generation string
	refused    error
	began      time.Time
	// looking is closed when the look under way ends, and is nil between looks.
	looking chan struct{}
}

// Generation returns a value that changes when the store does in a way that no fetch explains: see Announce. What a process
// remembers of the store holds only while this stays the same. It is cheap enough to call for every question.
// The only error is that a newer release has taken the store over; while it is merely away, the generation stands.
func (s *Store) Generation() (string, error) {
	watcher := &s.watcher
	watcher.mu.Lock()
	defer watcher.mu.Unlock()
	if watcher.looking == nil && time.Since(watcher.began).Abs() >= generationFreshFor {
		watcher.began = time.Now()
		watcher.looking = make(chan struct{})
		go s.look()
	}
	if looking := watcher.looking; looking != nil {
		patience := generationPatience - time.Since(watcher.began).Abs()
		watcher.mu.Unlock()
		select {
		case <-looking:
		case <-time.After(patience):
		}
		watcher.mu.Lock()
	}
	return watcher.generation, watcher.refused
}

func (s *Store) look() {
	ctx, cancel := context.WithTimeout(context.Background(), connectTimeout) // Close waits for it
	defer cancel()
	var generation string
	err := s.use(ctx, func(ctx context.Context, pools *pools) error {
		if err := checkFormat(ctx, pools.reader); err != nil {
			return err
		}
		return pools.reader.QueryRowContext(ctx, `SELECT edition FROM analytics_state`).Scan(&generation)
	})
	watcher := &s.watcher
	watcher.mu.Lock()
	defer watcher.mu.Unlock()
	if err == nil {
		watcher.generation = generation
		watcher.refused = nil
	} else if errors.Is(err, errNewer) {
		watcher.refused = err
	}
	close(watcher.looking)
	watcher.looking = nil
}

// StartGeneration begins a new generation, which every process will see in a moment.
func (s *Store) StartGeneration(ctx context.Context) error {
	return s.write(ctx, "state", newGeneration)
}

// Announce begins a new generation, and returns once every process will see it before its next answer.
func (s *Store) Announce(ctx context.Context) error {
	err := s.StartGeneration(ctx)
	if err == nil {
		time.Sleep(generationFreshFor)
	}
	return err
}

func newGeneration(ctx context.Context, tx *sql.Tx) error {
	_, err := tx.ExecContext(ctx, `UPDATE analytics_state SET edition = $1`, rand.Text())
	return err
}
