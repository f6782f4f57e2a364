package usage

import (
	"context"
	"fmt"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/forecast"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// The longest billing period that is projected to its end.
const maxBillingDays = 31

// plan reads where a vendor's plan stands. If that is not known, or it has no limit, a note says so instead.
func (s *Service) plan(ctx context.Context, a *vendors.Account, today period.Day) (p vendors.Plan, source answer.Source, note string) {
	unknown := func(why string) (vendors.Plan, answer.Source, string) {
		source.Vendor, source.Status, source.Detail = a.Name, answer.Unavailable, a.Title+"'s monthly limit "+why
		return p, source, source.Detail
	}
	e := a.Allowance.Endpoint
	request, err := e.Prepare(e.NewArgs(), today)
	if err != nil {
		return unknown("could not be read: " + err.Error())
	}
	body, covered := s.Cache.Response(ctx, a, request, nil)
	source = answer.SourceOf(covered)
	if !source.HasData() {
		return unknown("could not be read: " + source.Detail)
	}
	switch p, err = a.Allowance.Read(body); {
	case err != nil:
		return unknown(fmt.Sprintf("could not be read: %s.", a.Client.Garbled(err)))
	case p.Limit.Float() <= 0:
		return p, source, a.Title + " states no monthly limit for the plan."
	case p.Period.End < today:
		return unknown(fmt.Sprintf("cannot be judged, as its figures are of a billing period that ended on %s.", p.Period.End))
	}
	p.Period.Start = min(p.Period.Start, today)
	return p, source, ""
}

// holdAgainstPlan judges a plan by the vendor's own count and billing period, at the paces of the vendor's row.
func (s *Service) holdAgainstPlan(ctx context.Context, a *vendors.Account, f *Forecast, row *ForecastRow) {
	p, _, note := s.plan(ctx, a, f.Today)
	limit, priced := a.Prices.On(0).Convert(p.Limit, a.Currencies[0].Unit, row.Unit)
	if f.Note(note); note != "" || !priced {
		return
	}
	if row.Budget = limit; p.Period != f.Month {
		f.Notef("%s's budget runs by its billing period, while used and projected are for the calendar month.", a.Title)
	}
	verdict := judge(p, row, f.Today)
	f.Notef("The %s plan's monthly limit of %s credits %s. It has used %s in its billing period, %s.",
		a.Title, plain.Grouped(p.Limit.String()), verdict, plain.Grouped(p.Used.String()), p.Period)
}

// judge sets the day on which a row's budget, which is the plan's limit in the row's unit, is exceeded, and says so in words.
func judge(p vendors.Plan, row *ForecastRow, today period.Day) (verdict string) {
	limit, projected := row.Budget.Float(), !row.Projected.IsZero()
	switch used := p.Used.Float(); {
	case used == p.Limit.Float():
		row.ExceedsOn = today
		return "is used up"
	case used > p.Limit.Float():
		row.ExceedsOn = today
		if day, exceeds := row.model.Exceeds(limit); exceeds && projected && p.Period == today.Month() {
			row.ExceedsOn = min(day, today)
		}
		return "is already exceeded"
	}
	rest, ok := restOfPlan(p, row, today)
	if !ok {
		return "cannot be judged without a projection"
	}
	if day, exceeds := rest.Exceeds(limit); exceeds {
		row.ExceedsOn = day
		return "will not hold: at this pace it is exceeded on " + day.String()
	}
	if rest.High > limit {
		return "should hold, though the top of the range is over it"
	}
	return "should hold"
}

// restOfPlan projects the vendor's count to the end of its billing period, in the row's unit and at its paces.
func restOfPlan(p vendors.Plan, row *ForecastRow, today period.Day) (forecast.Forecast, bool) {
	if row.Projected.IsZero() || int(p.Period.End-today) >= maxBillingDays {
		return forecast.Forecast{}, false
	}
	return row.model.Until(today, p.Period.End, row.Budget.Float()*p.Used.Float()/p.Limit.Float()), true
}

// planLimit takes a plan's use from the vendor's own count, and only its pace from the facts.
func (s *Service) planLimit(ctx context.Context, sc scope, a *vendors.Account, b *Budgets) error {
	p, source, note := s.plan(ctx, a, sc.today)
	if b.Sources, b.Gaps = []answer.Source{source}, gapsOf(source); note != "" {
		if !source.Lacking() {
			b.Note(note)
		}
		return nil
	}
	facts := sc.gather(ctx, lookup{account: a, need: planner.Need{Metric: fact.Credits, Buckets: forecast.Spans(sc.today)}})
	b.restOn(envelopeOf(sc, []vendorFacts{facts}))
	rows, err := sc.project(ctx, facts, fact.Credits, nil)
	var row ForecastRow
	if len(rows) > 0 {
		row = rows[0]
	}
	row.Budget = p.Limit
	judge(p, &row, sc.today)
	stale := source.Status == answer.Stale
	l := Limit{
		Kind: VendorPlan, Name: a.Title + " plan", Vendor: a.Name, Limit: p.Limit, Used: p.Used, Unit: a.Currencies[0].Unit,
		ExceedsOn: row.ExceedsOn, Partial: stale, unsure: stale, Ends: p.Period.End,
	}
	if rest, ok := restOfPlan(p, &row, sc.today); ok {
		l.Projected = fact.Estimate(rest.Projected, p.Used)
	} else {
		b.Gaps = append(b.Gaps, gapsOf(facts.Source)...)
	}
	b.All = append(b.All, l.judged())
	if p.Period != sc.today.Month() {
		b.Notef("The %s plan runs by its billing period, %s.", a.Title, p.Period)
	}
	return err
}
