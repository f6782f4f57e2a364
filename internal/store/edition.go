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
	// A process looks at the edition again once its last look is this old.
	editionFreshFor = 100 * time.Millisecond
	// It waits this long for the store to say, and then goes on with what it knew.
	editionPatience = 500 * time.Millisecond
)

// watcher remembers the last look at the edition.
type watcher struct {
	mu      sync.Mutex
	edition string
	refused error
	began   time.Time
	// looking is closed when the look under way ends, and is nil between looks.
	looking chan struct{}
}

// Edition returns a value that changes when the store does in a way that no fetch explains: see Announce. What a process
// remembers of the store holds only while this stays the same. It is cheap enough to call for every question.
// The only error is that a newer release has taken the store over; while it is merely away, the edition stands.
func (s *Store) Edition() (string, error) {
	w := &s.watcher
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.looking == nil && time.Since(w.began).Abs() >= editionFreshFor {
		w.began, w.looking = time.Now(), make(chan struct{})
		go s.look()
	}
	if looking := w.looking; looking != nil {
		patience := editionPatience - time.Since(w.began).Abs()
		w.mu.Unlock()
		select {
		case <-looking:
		case <-time.After(patience):
		}
		w.mu.Lock()
	}
	return w.edition, w.refused
}

func (s *Store) look() {
	ctx, cancel := context.WithTimeout(context.Background(), connectTimeout) // Close waits for it
	defer cancel()
	var edition string
	err := s.use(ctx, func(ctx context.Context, p *pools) error {
		if err := checkFormat(ctx, p.reader); err != nil {
			return err
		}
		return p.reader.QueryRowContext(ctx, `SELECT edition FROM analytics_state`).Scan(&edition)
	})
	w := &s.watcher
	w.mu.Lock()
	defer w.mu.Unlock()
	if err == nil {
		w.edition, w.refused = edition, nil
	} else if errors.Is(err, errNewer) {
		w.refused = err
	}
	close(w.looking)
	w.looking = nil
}

// StartEdition begins a new edition, which every process will see in a moment.
func (s *Store) StartEdition(ctx context.Context) error { return s.write(ctx, "state", newEdition) }

// Announce begins a new edition, and returns once every process will see it before its next answer.
func (s *Store) Announce(ctx context.Context) error {
	err := s.StartEdition(ctx)
	if err == nil {
		time.Sleep(editionFreshFor)
	}
	return err
}

func newEdition(ctx context.Context, tx *sql.Tx) error {
	_, err := tx.ExecContext(ctx, `UPDATE analytics_state SET edition = $1`, rand.Text())
	return err
}
