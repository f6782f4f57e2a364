package cache

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const (
	// SyncAdvice is the way out when a question needs too many requests.
	SyncAdvice = "`analytics-mcp sync` fetches such days ahead of time"
	// A fetch that is under way is worth asking about again after this long.
	shortWait = 5 * time.Second
	minutes   = "2006-01-02 15:04 UTC"
)

// failed is the coverage of a vendor that gave nothing.
func failed(ctx context.Context, a *vendors.Account, err error) coverage.Coverage {
	reason := coverage.Missing
	if IsUnsupported(err) {
		reason = coverage.Unsupported
	}
	c := coverage.None(a.Name, reason, "")
	c.Detail, c.RetryAfterSeconds = Explain(ctx, a, err)
	return c
}

// Explain puts a failure into a sentence, and says how many seconds of waiting would help, if any.
func Explain(ctx context.Context, a *vendors.Account, err error) (detail string, retryAfterSeconds int) {
	if errors.Is(err, errLoading) || errors.Is(err, context.DeadlineExceeded) && errors.Unwrap(err) == nil {
		err = &Delayed{Reason: a.Title + " has not answered yet", RetryAfter: shortWait}
	}
	if failure, ok := errors.AsType[*wire.Error](err); ok && failure.RetryAfter > 0 {
		err = &Delayed{Reason: failure.Message, RetryAfter: failure.RetryAfter}
	}
	detail = err.Error()
	if delayed, ok := errors.AsType[*Delayed](err); ok {
		retryAfterSeconds = plain.Seconds(delayed.RetryAfter)
	}
	if !caller.From(ctx).Allows(access.People) {
		detail = unquoted(detail)
	}
	return answer.Sentence(plain.Line(detail, 600)), retryAfterSeconds
}

// unquoted keeps a message's own words. What a vendor said, which may name anybody, follows a colon or a quotation mark.
func unquoted(message string) string {
	own, _, _ := strings.Cut(message, ": ")
	if own, _, _ = strings.Cut(own, `"`); own == message {
		return message
	}
	if own = strings.TrimSpace(own); strings.Count(own, "(") > strings.Count(own, ")") {
		own += ")"
	}
	return own + "; the server's operator can see more"
}

// loading says how long the rest of a plan will take.
func (c *Cache) loading(ctx context.Context, key Key, rest []planner.Fetch) error {
	d := &Delayed{Reason: key.Account.Title + "'s data is still loading", RetryAfter: max(shortWait, c.duration(rest))}
	switch {
	case !c.options.Lasting:
		d.Reason = key.Account.Title + "'s data did not load in time (raise --call-timeout; " + SyncAdvice + ")"
	case d.RetryAfter > time.Minute:
		d.Reason += " (" + SyncAdvice + ")"
		// The rest is fetched with nobody waiting, and so on less of the quota.
		d.RetryAfter = max(d.RetryAfter, c.timeLeft(context.WithoutCancel(ctx), key.Account, rest[0].Feed.Endpoint.RateLimit, planner.Cost(rest)))
	}
	return d
}

// duration estimates how long the quota takes to allow some fetches.
func (c *Cache) duration(fetches []planner.Fetch) time.Duration {
	if len(fetches) == 0 || c.options.Unmetered || fetches[0].Feed.Endpoint.RateLimit.Scarce {
		return 0
	}
	return time.Duration(planner.Cost(fetches)) * c.options.Ledger.Pace(fetches[0].Feed.Endpoint.RateLimit)
}

// describe says what the held blocks cover of a need. unrecorded is the days on which the vendor has no figures for the metric,
// and why is the reason, if any, that the vendor could not be asked.
func describe(ctx context.Context, key Key, view planner.View, need planner.Need, held planner.Coverage, unrecorded period.Set, why error) coverage.Coverage {
	if len(held.Blocks) == 0 && IsUnsupported(why) {
		return failed(ctx, key.Account, why)
	}
	unpublishedDays := unpublishedOf(key, view, need, held).Without(unrecorded)
	c := coverage.Coverage{
		Source: key.Account.Name, Known: period.Set{need.Days()}.Without(held.Missing),
		Due: held.Due, FetchedAt: held.FetchedAt.Truncate(time.Second),
	}
	c = c.With(coverage.Unpublished, unpublishedDays...)
	c = c.With(coverage.Missing, held.Missing.Without(unpublishedDays)...)
	c = c.With(coverage.Stale, held.Stale...)
	if c.HasData() {
		c.FinalThrough = key.Dataset.FinalThrough(view.Now)
	}

	var sentences []string
	if len(held.Stale) > 0 {
		c.FinalThrough = min(c.FinalThrough, held.Stale[0].Start-1)
		sentences = append(sentences, fmt.Sprintf("%s is from a copy of %s, and may have changed since.", held.Stale, held.FetchedAt.Format(minutes)))
	}
	if len(held.Missing) > 0 {
		if c.HasData() || !c.Has(coverage.Missing) {
			sentences = append(sentences, fmt.Sprintf("The figures lack %s.", held.Missing))
		}
		if len(unrecorded) > 0 {
			sentences = append(sentences, fmt.Sprintf("%s has no figures for %s on %s, which is not zero.", key.Account.Title, need.Metric.AskedAs(), unrecorded))
		}
		var reason string
		reason, c.RetryAfterSeconds = unpublished(key.Account, key.Dataset.Schedule, need.Days(), view.Now)
		if held.Behind {
			sentences = append(sentences, behind(key.Account, held.Reached))
			c.RetryAfterSeconds = max(c.RetryAfterSeconds, plain.Seconds(held.AskAgain.Sub(view.Now)))
		}
		sentences = append(sentences, reason)
	}
	if held.Due && len(c.Gaps) > 0 {
		if why == nil {
			why = &Delayed{Reason: "It went out of date while loading", RetryAfter: time.Second}
		}
		var reason string
		reason, c.RetryAfterSeconds = Explain(ctx, key.Account, why)
		sentences = append(sentences, reason)
	}
	c.Detail = strings.Join(strings.Fields(strings.Join(sentences, " ")), " ")
	return c
}

// unpublishedOf returns a need's last days, if they are missing because the vendor has yet to publish them.
func unpublishedOf(key Key, view planner.View, need planner.Need, held planner.Coverage) period.Set {
	if len(held.Missing) == 0 {
		return nil
	}
	last := held.Missing[len(held.Missing)-1]
	if last.End != need.Days().End {
		return nil
	}
	// Days within the vendor's schedule count only if it was asked for them, and said that it had not got that far.
	if held.Due || !held.Behind {
		last.Start = max(last.Start, key.Dataset.Published(view.Now).End+1)
	}
	return period.SetOf(last)
}

func behind(a *vendors.Account, reached time.Time) string {
	if reached.IsZero() {
		return a.Title + " has not published them all yet; ask again later."
	}
	return fmt.Sprintf("%s's own data had only reached %s; ask again later.", a.Title, reached.Format(minutes))
}

// unpublished explains the days that the vendor did not have at that time, if any.
func unpublished(a *vendors.Account, schedule period.Schedule, days period.Range, at time.Time) (reason string, retryAfterSeconds int) {
	switch published := schedule.Published(at); {
	case days.Start < published.Start:
		return fmt.Sprintf("%s keeps this only from %s on.", a.Title, published.Start), 0
	case days.End > published.End && schedule.Lag > 0:
		due := days.End.End().Add(schedule.Lag)
		return fmt.Sprintf("%s publishes this a day late: it has days up to %s, and will have %s at about %s.",
			a.Title, published.End, days.End, due.Format(minutes)), max(0, plain.Seconds(time.Until(due)))
	}
	return "", 0
}
