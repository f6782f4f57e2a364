package cache

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/fetch"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const toTheMinute = "2006-01-02 15:04 UTC"

// Explain puts a failure into a sentence, and says how many seconds of waiting would help, if any.
// What a vendor or the store said may name anybody, so a caller who may not see people gets only our own words.
func Explain(ctx context.Context, account *vendors.Account, err error) (detail string, retryAfterSeconds int) {
	reason := fetch.ReasonFor(account, err)
	detail = reason.Full
	if reason.Own != reason.Full && !caller.From(ctx).Allows(access.People) {
		detail = reason.Own + "; the server's operator can see more"
	}
	return answer.Sentence(plain.Line(detail, 600)), plain.Seconds(fetch.RetryAfter(err))
}

// failed is the coverage of a vendor that gave nothing.
func failed(ctx context.Context, account *vendors.Account, err error) coverage.Coverage {
	reason := coverage.Missing
	if fetch.IsUnsupported(err) {
		reason = coverage.Unsupported
	}
	covered := coverage.None(account.Vendor.Name, reason, "")
	covered.Detail, covered.RetryAfterSeconds = Explain(ctx, account, err)
	return covered
}

// describeFacts says what the selected blocks cover of a need. unrecorded is the days on which the vendor has no figures
// for the metric, and fetchErr is the reason, if any, that the vendor could not be asked.
func describeFacts(ctx context.Context, key Key, view planner.View, need planner.Need, selected planner.Selection,
	unrecorded period.Set, fetchErr error,
) coverage.Coverage {
	if len(selected.Blocks) == 0 && fetch.IsUnsupported(fetchErr) {
		return failed(ctx, key.Account, fetchErr)
	}
	unpublished := unpublishedDays(view, need, selected).Without(unrecorded)
	covered := coverage.Coverage{
		Source: key.Account.Vendor.Name, Known: period.Set{need.Days()}.Without(selected.Missing),
		Due: selected.Due, FetchedAt: selected.FetchedAt.Truncate(time.Second),
	}
	covered = covered.With(coverage.Unpublished, unpublished...)
	covered = covered.With(coverage.Missing, selected.Missing.Without(unpublished)...)
	covered = covered.With(coverage.Stale, selected.Stale...)
	if covered.HasData() {
		covered.FinalThrough = key.Dataset.FinalThrough(view.Now)
	}

	var sentences []string
	if len(selected.Stale) > 0 {
		covered.FinalThrough = min(covered.FinalThrough, selected.Stale[0].Start-1)
		sentences = append(sentences, fmt.Sprintf("%s is from a copy of %s, and may have changed since.",
			selected.Stale, selected.FetchedAt.Format(toTheMinute)))
	}
	if len(selected.Missing) > 0 {
		if covered.HasData() || !covered.Has(coverage.Missing) {
			sentences = append(sentences, fmt.Sprintf("The figures lack %s.", selected.Missing))
		}
		if len(unrecorded) > 0 {
			sentences = append(sentences, fmt.Sprintf("%s has no figures for %s on %s, which is not zero.",
				key.Account.Title, need.Metric.AskedAs(), unrecorded))
		}
		if !key.Dataset.Fetchable() {
			sentences = append(sentences, key.Account.Title+" has only the days that are in the store.")
		}
		var outsideSchedule string
		outsideSchedule, covered.RetryAfterSeconds = explainSchedule(key.Account, key.Dataset.Schedule, need.Days(), view.Now)
		if selected.Behind {
			sentences = append(sentences, explainBehind(key.Account, selected.Reached))
			covered.RetryAfterSeconds = max(covered.RetryAfterSeconds, plain.Seconds(selected.AskAgain.Sub(view.Now)))
		}
		if outsideSchedule != "" {
			sentences = append(sentences, outsideSchedule)
		}
	}
	if selected.Due && len(covered.Gaps) > 0 {
		if fetchErr == nil {
			fetchErr = &fetch.Delayed{Reason: plain.OwnReason("It went out of date while loading"), RetryAfter: time.Second}
		}
		var failure string
		failure, covered.RetryAfterSeconds = Explain(ctx, key.Account, fetchErr)
		sentences = append(sentences, strings.Fields(failure)...) // a vendor's words may hold runs of spaces
	}
	covered.Detail = strings.Join(sentences, " ")
	return covered
}

// unpublishedDays returns a need's last days, if they are missing because the vendor has yet to publish them.
func unpublishedDays(view planner.View, need planner.Need, selected planner.Selection) period.Set {
	if len(selected.Missing) == 0 {
		return nil
	}
	last := selected.Missing[len(selected.Missing)-1]
	if last.End != need.Days().End {
		return nil
	}
	// Days within the vendor's schedule count only if it was asked for them, and said that it had not got that far.
	if selected.Due || !selected.Behind {
		last.Start = max(last.Start, view.Dataset.Published(view.Now).End+1)
	}
	return period.SetOf(last)
}

func explainBehind(account *vendors.Account, reached time.Time) string {
	if reached.IsZero() {
		return account.Title + " has not published them all yet; ask again later."
	}
	return fmt.Sprintf("%s's own data had only reached %s; ask again later.", account.Title, reached.Format(toTheMinute))
}

// explainSchedule explains the days that the vendor's schedule ruled out at that time, if any.
func explainSchedule(account *vendors.Account, schedule period.Schedule, days period.Range, at time.Time) (reason string, retryAfterSeconds int) {
	published := schedule.Published(at)
	switch {
	case days.Start < published.Start:
		return fmt.Sprintf("%s keeps this only from %s on.", account.Title, published.Start), 0
	case days.End > published.End && schedule.Lag > 0:
		due := days.End.End().Add(schedule.Lag)
		reason = fmt.Sprintf("%s publishes this a day late: it has days up to %s, and will have %s at about %s.",
			account.Title, published.End, days.End, due.Format(toTheMinute))
		return reason, max(0, plain.Seconds(time.Until(due)))
	}
	return "", 0
}

// describeResponse says what a reply covers of its request.
func describeResponse(account *vendors.Account, request wire.Request, joined wire.Joined, fetchedAt time.Time) coverage.Coverage {
	covered := coverage.Whole(account.Vendor.Name, coverage.Always)
	covered.FetchedAt = fetchedAt.Truncate(time.Second)
	dated := request.Days != period.Range{}
	if dated && request.Schedule.Cadence > 0 && !request.Drifts {
		covered.FinalThrough = request.Schedule.FinalThrough(fetchedAt)
	}
	switch {
	case joined.Cut:
		covered.Detail = fmt.Sprintf("%s has more rows than the first %d, which are all that this tool fetches, so do not add them up. "+
			"Narrow the question, or use usage_report for totals.", account.Title, request.MostRows)
	case !dated:
		return covered
	case joined.Days != request.Days && joined.Days != request.Days.Intersect(request.Schedule.Published(fetchedAt)):
		covered.Detail = fmt.Sprintf("%s answered for %s, not for %s as asked.", account.Title, joined.Days, request.Days)
	default:
		covered.Detail, covered.RetryAfterSeconds = explainSchedule(account, request.Schedule, request.Days, fetchedAt)
		if covered.Detail == "" {
			return covered
		}
	}
	return covered.With(coverage.Short, coverage.Always)
}

// omissions gathers what some blocks leave out of a metric, because the vendor sent a word that has no meaning to us.
type omissions struct {
	days period.Set
	what []string
}

// add takes blocks in order of their days.
func (o *omissions) add(days period.Range, block *fact.Block, metric fact.Metric) {
	for _, what := range block.LeftOut[metric] {
		o.what = appendNew(o.what, what)
	}
	if len(block.LeftOut[metric]) > 0 {
		o.days = o.days.With(days)
	}
}

// qualify marks the days as short on which anything was left out.
func (o *omissions) qualify(account *vendors.Account, covered coverage.Coverage) coverage.Coverage {
	if len(o.what) == 0 {
		return covered
	}
	detail := fmt.Sprintf("The figures for %s may be too low. They leave out %s's %s, which this version does not know how to count. "+
		"After an upgrade, run `analytics-mcp sync --refresh`.", o.days, account.Title, plain.List(o.what, 3))
	return covered.And(coverage.Coverage{Detail: detail}.With(coverage.Short, o.days...))
}
