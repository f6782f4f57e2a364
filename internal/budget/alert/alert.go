// Package alert owns telling people of trouble unasked: what is worth an alert, what a store has been told already,
// and the webhook.
package alert

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/anomaly"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/limits"
)

const (
	// spikeDays are searched for spikes, and today so far.
	spikeDays = 3
	// A gap becomes an alert of its own once it has lasted this long.
	lastingGap = 24 * time.Hour
	// An entry is cleared once it is this old and about nothing that still holds. That outlasts any month.
	keepEntries = 62 * 24 * time.Hour
	// leaseWait outlasts another process's posts, unless the webhook is slow.
	leaseWait = 3 * postTimeout

	entryPrefix = store.AlertEntry
	gapPrefix   = entryPrefix + "gap-since/"
)

// Service tells each thing once for a store, however many processes run it.
type Service struct {
	Usage  *usage.Service
	Limits *limits.Service
	Store  *store.Store
	// Timeout is how long each question may wait for the vendors.
	Timeout time.Duration
	Demo    bool
}

// Check looks for trouble. If any is new, it calls show, and posts it to the webhook if there is one. An alert counts as told
// once its post has succeeded, or with no webhook once show has. The gaps say what could not be seen, whether or not anything was told.
func (s *Service) Check(ctx context.Context, webhook *Webhook, show func(Message) error) (gaps coverage.List, err error) {
	today := period.Today(ctx)
	seen, err := s.look(period.WithToday(ctx, today))
	if err != nil {
		return nil, err
	}

	waiting, cancel := context.WithTimeout(ctx, leaseWait)
	defer cancel()
	release, err := s.Store.Lease(waiting, "alerts")
	if err != nil {
		return seen.gaps, fmt.Errorf("no alert was told: %w", err)
	}
	defer release()
	record, err := loadRecord(ctx, s.Store)
	if err != nil {
		return seen.gaps, err
	}
	message := Message{Today: today, Demo: s.Demo, Gaps: seen.gaps}
	if message.alerts, err = seen.news(ctx, record, today); err != nil {
		return seen.gaps, err
	}
	// Failing to prune is no reason to keep quiet.
	pruneErr := record.prune(ctx)
	tellErr := tell(ctx, message, record, webhook, show)
	return seen.gaps, errors.Join(pruneErr, tellErr)
}

// tell records each post as it succeeds, so that a failure neither loses the later ones nor repeats the earlier.
func tell(ctx context.Context, message Message, record record, webhook *Webhook, show func(Message) error) error {
	if len(message.alerts) == 0 {
		return nil
	}
	showErr := show(message)
	if webhook == nil {
		if showErr != nil {
			return showErr
		}
		return record.addTold(ctx, message.alerts)
	}
	for i, post := range message.posts() {
		if i > 0 {
			select {
			case <-time.After(betweenPosts):
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		if err := webhook.send(ctx, post.text); err != nil {
			return fmt.Errorf("a message was not posted, and the alerts from there on are kept for the next time: %w", err)
		}
		if err := record.addTold(ctx, post.alerts); err != nil {
			return err
		}
	}
	return nil
}

// sighting is where everything stands at one check.
type sighting struct {
	limits []limits.Limit
	spikes []anomaly.Anomaly
	gaps   coverage.List
}

// news returns the alerts that the record lacks, by topic.
func (seen sighting) news(ctx context.Context, record record, today period.Day) (alerts []alert, _ error) {
	for _, limit := range seen.limits {
		if err := record.fillInAmounts(ctx, limitMarks(limit, near, headingOver, usedUp)); err != nil {
			return nil, err
		}
		alerts = append(alerts, limitAlert(limit, today))
	}
	for _, spike := range seen.spikes {
		alerts = append(alerts, spikeAlert(spike))
	}
	for _, gap := range seen.gaps {
		since, err := record.since(ctx, gapPrefix+gap.Source)
		if err != nil {
			return nil, err
		}
		if time.Since(since) >= lastingGap {
			alerts = append(alerts, gapAlert(gap, since, today))
		}
	}
	alerts = slices.DeleteFunc(alerts, func(a alert) bool { return !record.isNew(a) })
	slices.SortStableFunc(alerts, func(a, b alert) int { return cmp.Compare(a.topic, b.topic) })
	return alerts, nil
}

// look asks for spikes first, as their finer facts serve the limits too.
func (s *Service) look(ctx context.Context) (seen sighting, _ error) {
	today := period.Today(ctx)
	limited, cancel := context.WithTimeout(ctx, s.Timeout)
	defer cancel()
	spikes, gaps, err := anomaly.Steepest(limited, s.Usage, period.Range{Start: today - spikeDays, End: today})
	if err != nil {
		gaps = append(gaps, coverage.None("spikes", coverage.Missing, "Spikes were not looked for: "+answer.Sentence(err.Error())))
	}
	budgets, err := s.budgets(ctx)
	if err != nil {
		return seen, err
	}
	seen = sighting{limits: budgets.All, spikes: spikes}
	gaps = slices.Concat(budgets.Failures, gaps)

	// The use of a month's last days is often known only in the next. A plan has its own period, and its count is gone by then.
	if lastDay := today.Month().Start - 1; s.Usage.SpendIsOpen(lastDay) {
		ended, err := s.budgets(period.WithToday(ctx, lastDay), limits.Company, limits.Team, limits.Person, limits.Cap)
		if err != nil {
			gaps = append(gaps, coverage.None("last month", coverage.Missing, "Last month's limits were not looked at: "+answer.Sentence(err.Error())))
		} else {
			seen.limits = slices.Concat(ended.All, seen.limits)
			gaps = append(gaps, ended.Failures...)
		}
	}
	// One reason for each subject is enough to act on.
	for _, gap := range gaps {
		if !slices.ContainsFunc(seen.gaps, func(g coverage.Coverage) bool { return g.Source == gap.Source }) {
			seen.gaps = append(seen.gaps, gap)
		}
	}
	return seen, ctx.Err()
}

// budgets returns the limits of some kinds, or of all, in the month of the context's today.
func (s *Service) budgets(ctx context.Context, kinds ...limits.Kind) (*limits.Limits, error) {
	limited, cancel := context.WithTimeout(ctx, s.Timeout)
	defer cancel()
	return s.Limits.Ask(limited, limits.Question{Kinds: kinds})
}

// Watch posts what is new, at once and then hourly, until ctx ends.
func (s *Service) Watch(ctx context.Context, webhook *Webhook, log *slog.Logger) {
	hourly := time.NewTicker(time.Hour)
	defer hourly.Stop()
	for {
		gaps, err := s.Check(ctx, webhook, func(Message) error { return nil })
		if err != nil && ctx.Err() == nil {
			log.Error("alerts failed, and are tried again in an hour", "error", err)
		}
		for _, gap := range gaps {
			log.Warn("alerts could not see everything", "subject", gap.Source)
		}
		select {
		case <-hourly.C:
		case <-ctx.Done():
			return
		}
	}
}
