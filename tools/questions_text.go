package tools

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/budget"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/anomaly"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/forecast"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/limits"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/person"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/seats"
)

func personText(p *person.Person, rows []person.Row) string {
	who := plain.Line(p.User, 160)
	if about := slices.DeleteFunc([]string{p.Name, p.Team}, func(s string) bool { return s == "" }); len(about) > 0 {
		who += " (" + plain.List(about, 2) + ")"
	}
	metrics := plain.NewTable("vendor", "value", "unit", "rank")
	for _, r := range rows {
		metrics.Add(r.Vendor, amount(r.Value, r.Unit), r.Unit, when(r.Of > 0, fmt.Sprintf("%d of %d", r.Rank, r.Of)))
	}
	models := plain.NewTable("vendor", "top model", "value", "unit")
	for _, r := range p.Models {
		models.Add(r.Vendor, r.Model, amount(r.Value, r.Unit), r.Unit)
	}
	heading := fmt.Sprintf("Usage of %s, %s (UTC).\n", who, p.Period)
	heading += sumText("spend_usd", p.SpendUSD, p.SpendLacks) + sumText("total_usd", p.TotalUSD, p.TotalLacks)
	sections := []string{heading, metrics.String(), models.String(), personDaysText(p.Days)}
	if p.Listing.Total == 0 {
		sections = append(sections, "No usage was found in "+when(!p.Complete, "what is known of ")+"this period.\n")
	}
	for _, b := range p.Budgets {
		sections = append(sections, fmt.Sprintf("Monthly budget of %s at %s: %s %s.\n", plain.Line(b.Account, 160), b.Vendor, plain.Grouped(b.Limit), b.Unit))
	}
	return paragraphs(sections...)
}

// sumText is a line for one of a person's sums of dollars, if it is known.
func sumText(name string, sum fact.Number, lacks []string) string {
	return when(!sum.IsZero(), name+": "+amount(sum, "usd")+when(len(lacks) > 0, " (lacks "+strings.Join(lacks, ", ")+")")+"\n")
}

func personDaysText(all []person.Days) string {
	columns := []string{"day"}
	days := map[period.Day]bool{}
	var counts []string
	cut := false
	for _, d := range all {
		columns = append(columns, d.Vendor+" ("+d.Unit+")")
		counts = append(counts, fmt.Sprintf("%d at %s", d.ActiveDays, d.Vendor))
		cut = cut || d.ActiveDays > len(d.Latest)
		for day := range d.Latest {
			days[day] = true
		}
	}
	if len(all) == 0 {
		return ""
	}
	table := plain.NewTable(columns...)
	for _, day := range slices.Sorted(maps.Keys(days)) {
		row := []string{day.String()}
		for _, d := range all {
			row = append(row, amount(d.Latest[day], d.Unit))
		}
		table.Add(row...)
	}
	return "Days with use: " + strings.Join(counts, ", ") + "." + when(cut, " Only each vendor's latest are shown.") + "\n\n" + table.String()
}

func forecastText(f *forecast.Forecast, rows []forecast.Row) string {
	table := plain.NewTable("vendor", "team", "user", "used", "projected", "low", "high", "unit", "budget", "exceeds on", "note")
	for _, r := range slices.Concat(f.Totals, rows) {
		table.Add(cmp.Or(r.Vendor, "total"), r.Team, r.User, amount(r.Used, r.Unit), amount(r.Projected, r.Unit), amount(r.Low, r.Unit), amount(r.High, r.Unit),
			r.Unit, amount(r.Budget, r.Unit), dayText(r.ExceedsOn), forecastRemark(f, r))
	}
	return paragraphs(fmt.Sprintf("Forecast of %s for %s (UTC). Used runs through yesterday; low to high is an 80%% range.\n", f.Metric, f.Month), table.String())
}

func forecastRemark(f *forecast.Forecast, r forecast.Row) string {
	switch {
	case len(r.LeftOut) > 0:
		return "lacks " + when(f.Metric == fact.SpendUSD, "charges of ") + strings.Join(r.LeftOut, ", ")
	case r.Partial:
		return "lacks days" + when(f.Metric == fact.SpendUSD, " or charges")
	case r.Projected.IsZero():
		return "too little history"
	}
	return when(r.Stopped, "no use for over a week; high is if it resumes")
}

var limitStatuses = []struct {
	status budget.Status
	words  string
}{
	{budget.UsedUp, "used up"}, {budget.HeadingOver, "heading over"}, {budget.Near, "near"},
	{budget.Unknown, "not known"}, {budget.OnTrack, "on track"},
}

func budgetsText(b *limits.Limits, rows []limits.Limit) string {
	counts := map[budget.Status]int{}
	words := map[budget.Status]string{}
	for _, limit := range b.All {
		counts[limit.Status]++
	}
	var summary []string
	for _, known := range limitStatuses {
		words[known.status] = known.words
		if counts[known.status] > 0 {
			summary = append(summary, fmt.Sprintf("%d %s", counts[known.status], known.words))
		}
	}
	table := plain.NewTable("kind", "name", "limit", "used", "used %", "projected", "unit", "exceeds on", "status")
	for _, r := range rows {
		table.Add(string(r.Kind)+when(r.Kind == limits.Cap, " at "+r.Vendor), r.Name, amount(r.Limit, r.Unit), amount(r.Used, r.Unit),
			when(!r.UsedPercent.IsZero(), fmt.Sprintf("%.1f%%", r.UsedPercent.Float())), amount(r.Projected, r.Unit), r.Unit, dayText(r.ExceedsOn),
			words[r.Status]+when(r.Partial, "; used may be too low"))
	}
	if len(summary) == 0 {
		return fmt.Sprintf("No limit is known for %s (UTC).\n", b.Month)
	}
	return paragraphs(fmt.Sprintf("Limits for %s (UTC), fullest first: %s. Used includes today; a past \"exceeds on\" is an estimate.\n",
		b.Month, strings.Join(summary, ", ")), table.String())
}

func anomaliesText(a *anomaly.Anomalies, page answer.Page[anomaly.Anomaly]) string {
	table := plain.NewTable("vendor", "user", "day", "value", "expected", "unit", "mostly on", "of which", "note")
	for _, r := range page.Rows {
		table.Add(r.Vendor, r.User, r.Day.String(), amount(r.Value, r.Unit), amount(r.Expected, r.Unit), r.Unit, r.Model, amount(r.ModelValue, r.Unit),
			when(r.NoHistory, "no history: expected is the company's usual day"))
	}
	return paragraphs(fmt.Sprintf("Spikes in %s, %s (UTC), against each person's own four weeks before: %s.\n",
		a.Metric, a.Period, found(a.Envelope, page.TotalRows)), table.String())
}

func idleText(idle *seats.Idle, page answer.Page[seats.Row]) string {
	table := plain.NewTable("vendor", "user", "login", "team", "tier", "last active", "still active in", "saves usd", "status")
	for _, r := range page.Rows {
		last := cmp.Or(dayText(r.LastActive), when(r.NotSeen, "not seen"), "not known yet")
		elsewhere := cmp.Or(strings.Join(r.StillActiveIn, ", "), "none"+when(!idle.Complete, " known"))
		status := cmp.Or(when(r.Cancelled, "cancelled already"), when(r.Unconfirmed, "unconfirmed"), when(r.AtRenewal, "paid until renewal"))
		table.Add(r.Vendor, r.User, r.Login, r.Team, r.Tier, last, elsewhere, amount(r.SavesUSD, "usd"), status)
	}
	heading := fmt.Sprintf("Seats with no use from %s (UTC), looking back to %s.\n", idle.Quiet, idle.Lookback.Start)
	return paragraphs(heading, table.String())
}

func found(e answer.Envelope, n int) string {
	return strconv.Itoa(n) + " found" + when(!e.Complete, " in what is known")
}
