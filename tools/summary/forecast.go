package summary

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/forecast"
)

// Forecast says where the month is heading, and first whether a budget will hold.
func (w *Writer) Forecast(f *forecast.Forecast) string {
	rows := slices.Concat(f.Listing.Uncut...)
	var lead string
	if len(f.Totals) > 0 {
		lead = sentences(w.budgetVerdict(f.Totals[0]), w.totalForecast(f.Metric, f.Totals[0]), w.leadingForecast(rows))
	} else {
		lead = w.creditForecasts(f.Listing.Uncut)
	}
	return sentences(lead, w.vendorLimits(rows), w.omissions(f.Coverage))
}

// budgetVerdict holds the total against the budget that was asked about, if any.
func (w *Writer) budgetVerdict(total forecast.Row) string {
	if total.Budget.IsZero() {
		return ""
	}
	budget := w.evenDollars(total.Budget)
	margin := total.Budget.Float() - total.Projected.Float()
	switch {
	case total.Used.Float() > total.Budget.Float():
		return fmt.Sprintf("You are already %s over %s.", dollars(total.Used.Float()-total.Budget.Float(), 2), budget)
	case total.Projected.IsZero():
		return fmt.Sprintf("It is not known yet whether you will stay under %s.", budget)
	case total.ExceedsOn != 0:
		return fmt.Sprintf("You will pass %s around %s, and end about %s over it.", budget, total.ExceedsOn, w.about(-margin, fact.USD))
	case len(total.LeftOut) > 0:
		return fmt.Sprintf("What is known will stay about %s under %s, but some charges are missing.", w.about(margin, fact.USD), budget)
	case total.High.Float() > total.Budget.Float():
		return fmt.Sprintf("You should stay about %s under %s, but it is close.", w.about(margin, fact.USD), budget)
	}
	return fmt.Sprintf("You will stay about %s under %s.", w.about(margin, fact.USD), budget)
}

func (w *Writer) totalForecast(metric fact.Metric, total forecast.Row) string {
	subject := "This month's usage cost"
	if metric == fact.SpendUSD {
		subject = "This month's spend"
	}
	used := w.quantity(total.Used, fact.USD)
	if total.Projected.IsZero() {
		return fmt.Sprintf("%s was %s through yesterday, and too few days are known to project it.", subject, used)
	}
	likely := ""
	if low, high := w.about(total.Low.Float(), fact.USD), w.about(total.High.Float(), fact.USD); low != high {
		likely = fmt.Sprintf(" (likely %s to %s)", low, high)
	}
	return fmt.Sprintf("%s is heading for about %s%s, from %s through yesterday.", subject, w.about(total.Projected.Float(), fact.USD), likely, used)
}

// leadingForecast names the person or team whose dollars at one vendor are heading the highest.
func (w *Writer) leadingForecast(rows []forecast.Row) string {
	i := slices.IndexFunc(rows, isSomebodys)
	if i < 0 || len(rows) < 2 || rows[i].Projected.IsZero() {
		return ""
	}
	return fmt.Sprintf("The largest part is %s at %s, about %s.", plain.Label(holder(rows[i])), w.names(rows[i].Vendor), w.about(rows[i].Projected.Float(), fact.USD))
}

// creditForecasts gives each vendor's month, or the highest there if the rows are by person or team.
func (w *Writer) creditForecasts(rankings [][]forecast.Row) string {
	var projections, unprojected []string
	grouped := false
	for _, rows := range rankings {
		if len(rows) == 0 {
			continue
		}
		row := rows[max(0, slices.IndexFunc(rows, isSomebodys))]
		about := w.about(row.Projected.Float(), row.Unit)
		switch {
		case row.Projected.IsZero():
			unprojected = append(unprojected, row.Vendor)
		case holder(row) == "":
			projections = append(projections, about)
		default:
			grouped = true
			projections = append(projections, fmt.Sprintf("%s (about %s)", plain.Label(holder(row)), about))
		}
	}
	var lead, lacking string
	switch {
	case grouped:
		lead = fmt.Sprintf("Heading for the most this month: %s.", plain.And(projections))
	case len(projections) > 0:
		lead = fmt.Sprintf("This month is heading for about %s.", plain.And(projections))
	case len(unprojected) == 0:
		lead = "No use was found this month, so none is projected."
	}
	if len(unprojected) > 0 {
		lacking = fmt.Sprintf("Too few days are known to project %s.", w.names(unprojected...))
	}
	return sentences(lead, lacking)
}

// vendorLimits says whether the caps and plans among the rows will hold.
func (w *Writer) vendorLimits(rows []forecast.Row) string {
	var verdicts, over []string
	caps := 0
	for _, row := range rows {
		plan := "The " + w.names(row.Vendor) + " plan's limit"
		switch {
		case row.Budget.IsZero():
		case row.User != "":
			caps++
			if row.ExceedsOn != 0 {
				over = append(over, row.User)
			}
		case row.ExceedsOn != 0:
			verdicts = append(verdicts, fmt.Sprintf("%s runs out on %s.", plan, row.ExceedsOn))
		case !row.Projected.IsZero():
			verdicts = append(verdicts, plan+" should hold.")
		}
	}
	if len(over) > 0 {
		verdicts = append(verdicts, fmt.Sprintf("%s %s past their budget, or heading past it.", some(over), agree(len(over), "is", "are")))
	} else if caps > 0 {
		verdicts = append(verdicts, "Nobody is seen heading past their budget.")
	}
	return sentences(verdicts...)
}

func holder(row forecast.Row) string { return cmp.Or(row.User, row.Team) }

func isSomebodys(row forecast.Row) bool {
	return holder(row) != "" && !usage.IsPlaceholder(holder(row))
}
