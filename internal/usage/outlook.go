package usage

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/engine"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/forecast"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// outlook is what is known of one group's month, at one vendor or summed over several.
type outlook struct {
	unit, team, user string
	// used runs through yesterday.
	used, today int64
	// usage has a history for each vendor, and fees the amounts that are certain.
	usage [][]forecast.Span
	fees  []forecast.Span
}

func (o *outlook) add(other outlook) {
	o.used, o.today = o.used+other.used, o.today+other.today
	o.usage, o.fees = append(o.usage, other.usage...), append(o.fees, other.fees...)
}

func (o outlook) forecast(today period.Day) (forecast.Forecast, bool) {
	f, ok := forecast.Sum(today, o.usage)
	return f.Plus(today, o.fees), ok
}

// gatherMonth gets the use in some buckets, and for spend all of this month's fees.
func (sc scope) gatherMonth(ctx context.Context, need planner.Need) []vendorFacts {
	return each(sc.accounts, func(a *vendors.Account) vendorFacts {
		return sc.gather(ctx, lookup{account: a, need: need, feeDays: sc.today.Month()})
	})
}

// shortfall is what a vendor's figures lack of this month.
type shortfall struct {
	// late is the last days of its usage, which it has not published yet. They are projected.
	late period.Range
	// gap means that its usage lacks other days, so that it has no projection, and leftOut that a whole charge is missing.
	gap, leftOut bool
	// doubtful means that it has every day, but from an old copy or with empty weekdays that may yet be filled in.
	doubtful bool
}

func (s shortfall) any() bool { return s.late.Len() > 0 || s.gap || s.leftOut }

// low reports whether what is used so far may be too low, and unsure whether the projection may be.
func (s shortfall) low() bool    { return s.any() || s.doubtful }
func (s shortfall) unsure() bool { return s.gap || s.leftOut || s.doubtful }

func (sc scope) shortfall(ctx context.Context, p vendorFacts) shortfall {
	usage, month := p.billed(), sc.today.Month()
	s := shortfall{late: period.Range{Start: month.End + 1, End: month.End}}
	s.doubtful = p.Status == answer.Stale || lateDays(usage.silent, sc.today).Count(month) > 0
	s.gap = p.Short.Count(month) > 0
	if s.leftOut = !usage.HasData() || p.charges != nil && p.charges.lacksSeats; !usage.HasData() || len(usage.Missing) == 0 {
		return s
	}
	if last := usage.Missing[len(usage.Missing)-1]; last.End == p.need.Days().End {
		// Days that are missing though there is nothing to fetch are missing at the vendor.
		if cost, err := sc.cache.Cost(ctx, p.key, p.need); err != nil || cost > 0 {
			last.Start = max(last.Start, p.key.Dataset.Published(time.Now()).End+1)
		}
		s.late = last
	}
	s.late = s.late.Intersect(month)
	s.gap = s.gap || usage.Missing.Count(month) > s.late.Len()
	return s
}

// shortfalls returns each vendor's, and notes the days that are projected in place of being counted.
func (sc scope) shortfalls(ctx context.Context, e *answer.Envelope, facts []vendorFacts) (all []shortfall) {
	var late []string
	for _, p := range facts {
		s := sc.shortfall(ctx, p)
		if all = append(all, s); s.late.Len() > 0 && !s.gap {
			late = append(late, p.Vendor+" from "+s.late.Start.String())
		}
	}
	if len(late) > 0 {
		e.Notef("Unpublished days are projected, not in used: %s.", strings.Join(late, ", "))
	}
	return all
}

// outlooks returns one for each of a vendor's groups. They can be projected unless the vendor changed its unit.
func (sc scope) outlooks(ctx context.Context, p vendorFacts, metric fact.Metric, by []fact.Dimension) (all []outlook, oneUnit bool, err error) {
	spans, month := p.need.Buckets, sc.today.Month()
	// Fees have buckets of their own, which are the month before today, today, and the rest.
	feeDays := []period.Range{{Start: month.Start, End: sc.today - 1}, sc.today.Only(), {Start: sc.today + 1, End: month.End}}
	t, err := sc.tally(ctx, p.billed(), metric, by)
	usage, fees := t.Measure, t.Sum()
	if err == nil {
		err = fees.Add(sc.feeInput(p, feeDays, true))
	}
	if err != nil {
		return nil, false, err
	}

	buckets := max(len(spans), len(feeDays))
	feeSeries := fees.Series(buckets)
	for i, series := range usage.Series(buckets) {
		o := outlook{unit: t.Key(series.Group).Unit, team: t.Label(series.Group, team), user: t.Label(series.Group, fact.User)}
		o.addUsage(sc.today, p.billed(), metric, series.Values)
		if p.hasFees() {
			amounts := feeSeries[i].Values
			o.used, o.today = o.used+amounts[0], o.today+amounts[1]
			for bucket, days := range feeDays {
				o.fees = append(o.fees, forecast.Span{Days: days, Total: metric.Number(amounts[bucket]).Float()})
			}
		}
		all = append(all, o)
	}
	// Across a change of unit, each unit's other days would pass for days without use.
	return all, !slices.ContainsFunc(t.Keys(), func(key engine.Key) bool { return key.Unit != t.Keys()[0].Unit }), nil
}

func (o *outlook) addUsage(today period.Day, p vendorFacts, metric fact.Metric, values []int64) {
	if !p.HasData() {
		return
	}
	monthStart, history := today.Month().Start, make([]forecast.Span, 0, len(values))
	for bucket, days := range p.need.Buckets {
		if days.Start == today {
			o.today += values[bucket]
			continue
		}
		if days.Start >= monthStart {
			o.used += values[bucket]
		}
		// A span that lacks only its last days is a shorter one.
		missing := p.Missing.Count(days)
		if days.End -= period.Day(missing); days.Len() > 0 && p.Missing.Count(days) == 0 {
			history = append(history, forecast.Span{Days: days, Total: metric.Number(values[bucket]).Float(), Doubtful: p.silent.Count(days) > 0})
		}
	}
	o.usage = append(o.usage, history)
}
