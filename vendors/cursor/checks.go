package cursor

import (
	"context"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/crosscheck"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

var checks = []*vendors.Check{
	{
		Name: "charged", Datasets: []*vendors.Dataset{events},
		Assumption: "chargedCents is an event's whole price", Fix: "Compare cost_usd with cursor_spend before you act on it",
		Run: againstSpend(memberSpend.overall, func(e event) fact.Number { return e.Cents.Or(zero) }),
	},
	{
		Name: "on_demand", Datasets: []*vendors.Dataset{events},
		Assumption: "the events of the kind Usage-based are those that are billed", Fix: "Take what is billed from cursor_spend",
		Run: againstSpend(func(m memberSpend) fact.Number { return m.OnDemand }, event.billedCents),
	},
}

type memberSpend struct {
	Email    string      `json:"email"`
	OnDemand fact.Number `json:"spendCents"`
	Included fact.Number `json:"includedSpendCents"`
	Overall  fact.Number `json:"overallSpendCents"`
}

func (m memberSpend) overall() fact.Number { return m.Overall.Or(m.OnDemand.Plus(m.Included)) }

// againstSpend holds the top spender's events in this billing cycle against Cursor's own sum. The whole team's could take hours.
func againstSpend(stated func(memberSpend) fact.Number, cents func(event) fact.Number) func(context.Context, vendors.Trial) (vendors.Finding, error) {
	const lag = 0.05 // the sum is made hourly
	return func(ctx context.Context, t vendors.Trial) (vendors.Finding, error) {
		top, start, err := topSpender(ctx, t, stated)
		if err != nil || top.Email == "" {
			return crosscheck.Untested("nobody has such spend in this billing cycle"), err
		}
		sum := zero
		cycle := period.Range{Start: start.day(), End: period.DayOf(time.Now())}
		err = wire.EachRow(ctx, t, usageEvents.Request(eventArgs{Email: top.Email}, cycle), func(e event) error {
			if e.Timestamp.Float() >= start.Float() {
				sum = sum.Plus(cents(e))
			}
			return nil
		})
		return vendors.Roughly(
			vendors.Figure{From: "cents in the top spender's events", Value: sum},
			vendors.Figure{From: "cents in their spend", Value: stated(top)}, lag), err
	}
}

func topSpender(ctx context.Context, s vendors.Session, stated func(memberSpend) fact.Number) (top memberSpend, cycleStart millis, err error) {
	err = wire.EachPage(ctx, s, spend.Request(spendArgs{}, period.Range{}), func(p wire.Page) (err error) {
		if cycleStart, err = wire.Field[millis](p.Body, "subscriptionCycleStart"); err != nil {
			return err
		}
		return wire.DecodeRows(p, func(m memberSpend) error {
			if m.Email != "" && stated(m).Float() > stated(top).Float() {
				top = m
			}
			return nil
		})
	})
	return top, cycleStart, err
}
