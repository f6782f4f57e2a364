// Package budget owns spending limits: the one judge of how a limit stands, whether it is a budget, a cap or a plan,
// and the reading of those that vendors hold. Below it are the budgets file, the changing of caps, and alerts.
package budget

import (
	"math"

	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/projection"
)

// Status is the gravest thing that can be said of a limit.
type Status string

// The statuses, gravest first. Unknown is for a limit that only seems safe, as its use or its projection is lacking.
const (
	UsedUp      Status = "used_up"
	HeadingOver Status = "heading_over"
	Near        Status = "near"
	Unknown     Status = "unknown"
	OnTrack     Status = "on_track"
)

// NearPercent is the share of a limit from which it is Near.
const NearPercent = 80

// Use is what counts against a limit in its month or billing period.
type Use struct {
	// Amount runs through the day Through. It is absent if none of it is known.
	Amount  fact.Number
	Through period.Day
	// Forecast is nil if there is too little to project from.
	Forecast *projection.Forecast
	// Coverage has the gaps in the days that count.
	Coverage coverage.Coverage
}

// UseOf returns a group's use this month, today included.
func UseOf(group projection.Group, metric fact.Metric, today period.Day, covered coverage.Coverage) Use {
	use := Use{
		Amount: metric.Number(group.Used + group.UsedToday), Through: today,
		Forecast: group.Project(today, covered), Coverage: covered.Within(today.Month()),
	}
	if use.Forecast != nil {
		use.Forecast = new(use.Forecast.AtLeast(today, metric.Number(group.UsedToday).Float()))
	}
	return use
}

// Verdict is how a limit stands.
type Verdict struct {
	Limit fact.Number `json:"limit"`
	// Used is absent if none of it is known, and a lower bound if Partial is set.
	Used        fact.Number `json:"used,omitzero"`
	UsedPercent fact.Number `json:"used_percent,omitzero"`
	Projected   fact.Number `json:"projected,omitzero"`
	// ExceedsOn is an estimate, also where it is in the past.
	ExceedsOn period.Day `json:"exceeds_on,omitzero"`
	Status    Status     `json:"status"`
	Partial   bool       `json:"partial,omitempty"`

	// Sure means that Projected can be relied on, and Close that the top of its range is over the limit.
	Sure, Close bool `json:"-"`
}

// Judge holds some use against a limit.
func Judge(limit fact.Number, use Use) Verdict {
	verdict := Verdict{
		Limit: limit, Used: use.Amount, ExceedsOn: exceedsOn(limit, use),
		Partial: use.Coverage.Has(coverage.Unsure | coverage.Unpublished),
	}
	if use.Forecast != nil {
		verdict.Projected = fact.Estimate(use.Forecast.Projected, use.Amount)
		verdict.Sure = !use.Coverage.Has(coverage.Unsure)
		verdict.Close = use.Forecast.High > limit.Float()
	}
	percent := verdict.Percent()
	switch {
	case math.IsInf(percent, 0):
		verdict.UsedPercent = fact.Whole(100)
	case !verdict.Used.IsZero():
		verdict.UsedPercent = fact.Rounded(percent, 2)
	}
	switch {
	case percent >= 100:
		verdict.Status = UsedUp
	case verdict.ExceedsOn != 0:
		verdict.Status = HeadingOver
	case percent >= NearPercent:
		verdict.Status = Near
	case verdict.Sure:
		verdict.Status = OnTrack
	default:
		verdict.Status = Unknown
	}
	return verdict
}

// exceedsOn returns the day on which a limit was passed or will be, or 0.
func exceedsOn(limit fact.Number, use Use) period.Day {
	var day period.Day
	var exceeds bool
	if use.Forecast != nil {
		day, exceeds = use.Forecast.Exceeds(limit.Float())
	}
	switch passed := use.Amount.Float() > limit.Float(); {
	case passed && exceeds:
		return min(day, use.Through)
	case passed:
		return use.Through
	case exceeds:
		return max(day, use.Through)
	}
	return 0
}

// IsPassed reports whether more than the limit is used already.
func (v Verdict) IsPassed() bool { return v.Used.Float() > v.Limit.Float() }

// Percent is the share that is used, without a float's error. Any use of a limit of 0 is infinite.
func (v Verdict) Percent() float64 {
	if v.Used.Float() <= 0 {
		return 0
	}
	return math.Round(1e10*v.Used.Float()/v.Limit.Float()) / 1e8
}
