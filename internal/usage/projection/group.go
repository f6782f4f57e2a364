package projection

import (
	"context"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/engine"
)

// Request returns that for the history behind a projection, and for spend all of this month's fees.
func Request(today period.Day, metric fact.Metric, by ...fact.Dimension) usage.Request {
	return usage.Request{Need: planner.Need{Metric: metric, Dimensions: by, Buckets: Spans(today)}, FeeDays: today.Month()}
}

// RequestWithToday is Request, with what has been used so far today.
func RequestWithToday(today period.Day, metric fact.Metric, by ...fact.Dimension) usage.Request {
	request := Request(today, metric, by...)
	request.Buckets = append(request.Buckets, today.Only())
	return request
}

// Group is what is known of one group's month, at one account or summed over several. The zero Group has used nothing.
type Group struct {
	Unit, Team, User string
	// Used runs through yesterday. It and UsedToday are as their metric is kept.
	Used, UsedToday int64

	// histories has one for each account, and fees the amounts that are certain.
	histories [][]Span
	fees      []Span
	// mixedUnits means that the account changed its unit, so that each unit's other days would pass for days without use.
	mixedUnits bool
}

// Add takes in the same group at another account.
func (g *Group) Add(other Group) {
	g.Used += other.Used
	g.UsedToday += other.UsedToday
	g.histories = append(g.histories, other.histories...)
	g.fees = append(g.fees, other.fees...)
	g.mixedUnits = g.mixedUnits || other.mixedUnits
}

// Project returns the group's forecast, given the coverage of its facts. It is nil if that leaves too little to go by.
func (g Group) Project(today period.Day, covered coverage.Coverage) *Forecast {
	if g.mixedUnits || covered.HasIn(today.Month(), coverage.Unprojectable) {
		return nil
	}
	forecast, ok := Sum(today, g.histories)
	if !ok {
		return nil
	}
	return new(forecast.Plus(today, g.fees))
}

// Groups returns the month of each group in an account's facts.
func Groups(ctx context.Context, scope usage.Scope, facts usage.Facts, by ...fact.Dimension) ([]Group, error) {
	today := scope.Today
	month := scope.Today.Month()
	used, err := scope.Sum(ctx, facts.Usage(), by)
	if err != nil {
		return nil, err
	}
	const beforeToday, onToday = 0, 1
	feeDays := []period.Range{beforeToday: {Start: month.Start, End: today - 1}, onToday: today.Only(), {Start: today + 1, End: month.End}}
	fees := used.Sibling()
	if err := fees.AddFees(facts, feeDays); err != nil {
		return nil, err
	}

	mixedUnits := slices.ContainsFunc(used.Keys(), func(key engine.Key) bool { return key.Unit != used.Keys()[0].Unit })
	buckets := max(len(facts.Need.Buckets), len(feeDays))
	feeSeries := fees.Series(buckets)
	spans := spansOf(facts.Usage())
	var groups []Group
	for i, series := range used.Series(buckets) {
		group := Group{
			Unit: used.Key(series.Group).Unit, mixedUnits: mixedUnits,
			Team: used.Label(series.Group, dimension.Team), User: used.Label(series.Group, fact.User),
		}
		if spans != nil {
			group.addUsage(today, facts, spans, series.Values)
		}
		if facts.HasFees() {
			amounts := feeSeries[i].Values
			group.Used += amounts[beforeToday]
			group.UsedToday += amounts[onToday]
			for bucket, days := range feeDays {
				group.fees = append(group.fees, Span{Days: days, Total: facts.Metric.Number(amounts[bucket]).Float()})
			}
		}
		groups = append(groups, group)
	}
	return groups, nil
}

// spansOf returns a span for each bucket of usage, as yet with no total, or nil if there is no usage.
// One that lacks only its last days is a shorter one, and one that lacks others has no days.
func spansOf(facts usage.Facts) (spans []Span) {
	if !facts.HasData() {
		return nil
	}
	absent := facts.Days(coverage.Absent)
	for _, days := range facts.Need.Buckets {
		days.End -= period.Day(absent.Count(days))
		if absent.Count(days) > 0 {
			days.End = days.Start - 1
		}
		spans = append(spans, Span{Days: days, Doubtful: facts.HasIn(days, coverage.Silent|coverage.Holiday)})
	}
	return spans
}

func (g *Group) addUsage(today period.Day, facts usage.Facts, spans []Span, values []int64) {
	monthStart := today.Month().Start
	history := make([]Span, 0, len(spans))
	for bucket, span := range spans {
		if span.Days.Start == today {
			g.UsedToday += values[bucket]
			continue
		}
		if span.Days.Start >= monthStart {
			g.Used += values[bucket]
		}
		if span.Days.Len() > 0 {
			span.Total = facts.Metric.Number(values[bucket]).Float()
			history = append(history, span)
		}
	}
	g.histories = append(g.histories, history)
}

// NoteUnpublished names the days of this month that are projected in place of being counted.
func NoteUnpublished(e *answer.Envelope, list coverage.List) {
	month := e.Today.Month()
	var late []string
	for _, c := range list {
		days := c.Within(month).Days(coverage.Unpublished)
		if c.HasData() && len(days) > 0 && !c.HasIn(month, coverage.Unprojectable) {
			late = append(late, c.Source+" from "+max(days[0].Start, month.Start).String())
		}
	}
	if len(late) > 0 {
		e.Notef("Unpublished days are projected, not in used: %s.", strings.Join(late, ", "))
	}
}
