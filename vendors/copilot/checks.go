package copilot

import (
	"context"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/crosscheck"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const seeDashboard = "Compare with GitHub's Copilot usage dashboard before you act on them"

var checks = []*vendors.Check{
	{
		Name: "credits", Datasets: []*vendors.Dataset{reports, billing}, Run: checkCredits,
		Assumption: "the reports' credits are close to billing's",
		Fix:        "Take cost by model as the bill, and cost by user only as a guide to shares",
	},
	{
		Name: "active", Datasets: []*vendors.Dataset{reports}, Fix: seeDashboard,
		Assumption: "whoever has a line in a day's report was active, automatic code review aside",
		Run:        againstTotal(fact.ActiveUsers, func(t dayTotals) fact.Number { return t.Active }),
	},
	{
		Name: "lines", Datasets: []*vendors.Dataset{reports}, Fix: seeDashboard,
		Assumption: "the users' lines add up to the company's total",
		Run:        againstTotal(fact.LinesOfCode, func(t dayTotals) fact.Number { return t.Added }),
	},
	{
		Name: "breakdowns", Datasets: []*vendors.Dataset{reports}, Run: checkBreakdowns,
		Assumption: "no breakdown exceeds its total", Fix: "Trust totals and users, but not the split by editor, language or model",
	},
	{
		Name: "seats", Datasets: []*vendors.Dataset{seats.Dataset}, Run: checkSeats,
		Assumption: "each assignee holds one seat, and there are no others", Fix: "Count seats on GitHub's licensing page",
	},
}

// Reports and billing are counted apart, and may draw a day's edge differently.
const billingTolerance, totalsTolerance = 0.1, 0.02

func trialTotal(ctx context.Context, t vendors.Trial, d *vendors.Dataset, feed int, m fact.Metric, from string) (vendors.Figure, error) {
	blocks, err := t.Blocks(ctx, d, d.Feeds[feed], crosscheck.Day(t))
	return vendors.Figure{From: string(m) + " " + from, Value: vendors.Total(m, blocks...)}, err
}

func checkCredits(ctx context.Context, t vendors.Trial) (vendors.Finding, error) {
	reported, err := trialTotal(ctx, t, reports, creditsFeed, fact.Credits, "in the report")
	if err != nil {
		return vendors.Finding{}, err
	}
	billed, err := trialTotal(ctx, t, billing, 0, fact.Credits, "in billing")
	return vendors.Roughly(reported, billed, billingTolerance), err
}

// dayTotals is a line of the company's report, or a wrapper of such lines.
type dayTotals struct {
	Active fact.Number `json:"daily_active_users"`
	Added  fact.Number `json:"loc_added_sum"`
	Days   []dayTotals `json:"day_totals"`
}

func againstTotal(m fact.Metric, read func(dayTotals) fact.Number) func(context.Context, vendors.Trial) (vendors.Finding, error) {
	return func(ctx context.Context, t vendors.Trial) (vendors.Finding, error) {
		ours, err := trialTotal(ctx, t, reports, editorsFeed, m, "by user")
		if err != nil {
			return vendors.Finding{}, err
		}
		report := organizationReport
		theirs := vendors.Figure{From: "in the company's report"}
		if isEnterprise(t.Account()) {
			report = enterpriseReport
		}
		err = eachLine(ctx, t, report, crosscheck.Day(t).Start, func(totals dayTotals) error {
			if len(totals.Days) == 1 {
				totals = totals.Days[0]
			}
			theirs.Value = read(totals)
			return nil
		})
		if theirs.Value.IsZero() {
			return crosscheck.Untested("the company's report has no such figure for that day"), err
		}
		return vendors.Roughly(ours, theirs, totalsTolerance), err
	}
}

// checkBreakdowns looks for a negative row under N/D, which is where a breakdown's excess goes.
func checkBreakdowns(ctx context.Context, t vendors.Trial) (vendors.Finding, error) {
	var all, sound int
	for _, feed := range reports.Feeds[callsFeed:] {
		blocks, err := t.Blocks(ctx, reports, feed, crosscheck.Day(t))
		if err != nil {
			return vendors.Finding{}, err
		}
		b := blocks[0]
		all += b.Rows
		for row := range b.Rows {
			if !slices.ContainsFunc(feed.Metrics, func(m fact.Metric) bool { return b.Values[m][row] < 0 }) {
				sound++
			}
		}
	}
	return vendors.Compare(crosscheck.Count("rows", all), crosscheck.Count("rows within their total", sound)), nil
}

func checkSeats(ctx context.Context, t vendors.Trial) (vendors.Finding, error) {
	theirs := vendors.Figure{From: "total_seats"}
	assignees := crosscheck.Set{}
	err := wire.EachPage(ctx, t, seatList.Request(nil, period.Range{}), func(p wire.Page) (err error) {
		if theirs.Value, err = wire.Field[fact.Number](p.Body, "total_seats"); err != nil {
			return err
		}
		return wire.DecodeRows(p, func(row seat) error {
			assignees.Add(row.Assignee.Login)
			return nil
		})
	})
	return vendors.Compare(crosscheck.Count("assignees", len(assignees)), theirs), err
}
