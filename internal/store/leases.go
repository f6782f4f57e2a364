package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	jitter "math/rand/v2"
	"time"
)

// A lease lapses this long after its holder last renewed it.
const leaseTerm = 12 * time.Second

// Lease is TryLease, but waits for its turn until ctx ends.
func (s *Store) Lease(ctx context.Context, name string) (release func(), err error) {
	for pause := 10 * time.Millisecond; ; pause = min(2*pause, 200*time.Millisecond) {
		if release, err = s.TryLease(ctx, name); release != nil || err != nil {
			return release, err
		}
		select {
		case <-time.After(pause/2 + jitter.N(pause)):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// TryLease takes the lease of that name and keeps it until release is called or the process dies.
// If another holder has it, release is nil.
func (s *Store) TryLease(ctx context.Context, name string) (release func(), err error) {
	holder := rand.Text()
	if taken, err := s.claim(ctx, name, holder); !taken || err != nil {
		return nil, err
	}
	ctx = context.WithoutCancel(ctx)
	stop, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		for {
			select {
			case <-stop:
				return
			case <-time.After(leaseTerm / 4):
				// A lease only saves requests. If it is lost, the ledger still keeps the quota.
				_, _ = s.claim(ctx, name, holder)
			}
		}
	}()
	return func() {
		close(stop)
		<-stopped
		_, _ = s.exec(ctx, name, `DELETE FROM analytics_leases WHERE name = $1 AND holder = $2`, name, holder) // else it lapses
	}, nil
}

func (s *Store) claim(ctx context.Context, name, holder string) (taken bool, err error) {
	err = s.write(ctx, name, func(ctx context.Context, tx *sql.Tx) error {
		now, err := s.dialect.now(ctx, tx)
		if err != nil {
			return err
		}
		// A lease that runs far past a full term was written before the clock stepped back, and not renewed since.
		taken, err = affected(tx.ExecContext(ctx, `
			INSERT INTO analytics_leases (name, holder, expires_at) VALUES ($1, $2, $3)
			ON CONFLICT (name) DO UPDATE SET holder = excluded.holder, expires_at = excluded.expires_at
			WHERE analytics_leases.holder = excluded.holder OR analytics_leases.expires_at NOT BETWEEN $4 AND $5`,
			name, holder, millis(now.Add(leaseTerm)), millis(now), millis(now.Add(leaseTerm+2*time.Second))))
		return err
	})
	return taken, err
}
