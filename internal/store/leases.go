package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"fmt"
	jitter "math/rand/v2"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// A lease lapses this long after its holder last renewed it.
const leaseTerm = 12 * time.Second

// lease is named by a subject and a part of it. It cannot be taken while another holder has the same part, or one that it waits for.
type lease struct {
	subject, part string
	waitsFor      func(part string) bool
}

// Lease takes the lease of that name, waiting for its turn until ctx ends. It is kept until release is called or the process dies.
func (s *Store) Lease(ctx context.Context, name string) (release func(), err error) {
	return s.await(ctx, lease{subject: name})
}

// LeaseDays is Lease for some days of a subject. It also waits for the holders of any days that waitsFor is true of.
func (s *Store) LeaseDays(ctx context.Context, subject string, days period.Range, waitsFor func(period.Range) bool) (release func(), err error) {
	const format = "/days/%d/%d"
	return s.await(ctx, lease{subject: subject, part: fmt.Sprintf(format, days.Start, days.End), waitsFor: func(part string) bool {
		var held period.Range
		_, err := fmt.Sscanf(part, format, &held.Start, &held.End)
		return err == nil && waitsFor(held)
	}})
}

func (s *Store) await(ctx context.Context, lease lease) (release func(), err error) {
	for pause := 10 * time.Millisecond; ; pause = min(2*pause, 200*time.Millisecond) {
		if release, err = s.take(ctx, lease); release != nil || err != nil {
			return release, err
		}
		select {
		case <-time.After(pause/2 + jitter.N(pause)):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// take returns a nil release if another holder is in the way.
func (s *Store) take(ctx context.Context, lease lease) (release func(), err error) {
	holder := rand.Text()
	if taken, err := s.claim(ctx, lease, holder); !taken || err != nil {
		return nil, err
	}
	ctx = context.WithoutCancel(ctx)
	lease.waitsFor = nil // a later holder that did not wait for us does not end our turn
	stop := make(chan struct{})
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		for {
			select {
			case <-stop:
				return
			case <-time.After(leaseTerm / 4):
				// A lease only saves requests. If it is lost, the ledger still keeps the quota.
				_, _ = s.claim(ctx, lease, holder)
			}
		}
	}()
	return func() {
		close(stop)
		<-stopped
		_, _ = s.exec(ctx, lease.subject, `DELETE FROM analytics_leases WHERE name = $1 AND holder = $2`, lease.subject+lease.part, holder) // else it lapses
	}, nil
}

func (s *Store) claim(ctx context.Context, lease lease, holder string) (taken bool, err error) {
	err = s.write(ctx, lease.subject, func(ctx context.Context, tx *sql.Tx) error {
		now, err := s.dialect.now(ctx, tx)
		if err != nil {
			return err
		}
		// A lease that runs far past a full term was written before the clock stepped back, and not renewed since.
		earliest := millis(now)
		latest := millis(now.Add(leaseTerm + 2*time.Second))
		if lease.waitsFor != nil {
			live, err := scan(ctx, tx, func(name *string) []any { return []any{name} },
				`SELECT name FROM analytics_leases WHERE expires_at BETWEEN $1 AND $2`, earliest, latest)
			if err != nil {
				return err
			}
			for _, name := range live {
				if part, ok := strings.CutPrefix(name, lease.subject); ok && lease.waitsFor(part) {
					return nil
				}
			}
		}
		taken, err = affected(tx.ExecContext(ctx, `
			INSERT INTO analytics_leases (name, holder, expires_at) VALUES ($1, $2, $3)
			ON CONFLICT (name) DO UPDATE SET holder = excluded.holder, expires_at = excluded.expires_at
			WHERE analytics_leases.holder = excluded.holder OR analytics_leases.expires_at NOT BETWEEN $4 AND $5`,
			lease.subject+lease.part, holder, millis(now.Add(leaseTerm)), earliest, latest))
		return err
	})
	return taken, err
}
