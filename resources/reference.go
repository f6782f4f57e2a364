package resources

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

var meanings = map[fact.Metric]string{
	fact.Credits:             "A vendor's own currency; never added across vendors",
	fact.CostUSD:             "All usage at the vendor's rates, even what seats cover, with no fees. For credits it is an estimate, at the price that is set",
	fact.SpendUSD:            "What is paid, before tax: seats, the usage that they do not cover, and plan fees",
	fact.Tokens:              "Model tokens, in and out",
	fact.Requests:            "API requests",
	fact.Messages:            "Messages sent to a chat or an agent",
	fact.LinesOfCode:         "Lines of code changed",
	fact.ToolCalls:           "Tools called by agents",
	fact.Completions:         "Code completions offered",
	fact.CompletionsAccepted: "Code completions accepted",
	fact.ActiveUsers:         "Distinct people and service accounts; never summed over days",
}

// Glossary explains the words of a question, in Markdown.
func Glossary(all []*vendors.Vendor) string {
	metrics := plain.NewTable("metric", "meaning", "unit", "vendors")
	for _, m := range fact.Metrics {
		var names, units []string
		for _, v := range all {
			if v.Dataset(m) != nil || m == fact.SpendUSD || m == fact.CostUSD && len(v.Currencies) > 0 {
				names = append(names, v.Name)
			}
			for _, c := range v.Currencies {
				if c != vendors.Dollars {
					units = append(units, c.Unit)
				}
			}
		}
		if m != fact.Credits {
			units = []string{m.Unit()}
		}
		metrics.Add(string(m), meanings[m], strings.Join(units, ", "), strings.Join(names, ", "))
	}
	return "# Glossary\n\n## Metrics\n\n" + metrics.String() + `
## Periods

A period is one of: ` + period.Forms + `.

- Days are UTC. Weeks run Monday to Sunday, and are labelled by their Monday.
- last_week, last_month, last_quarter and last_year are the last whole ones. last_N_days ends yesterday. Those that begin with this_ end today.
- start_date and end_date are inclusive, and up to 2 years apart. A lone start runs to today, and a lone end closes 7 days.
- The previous period of a calendar week, month or quarter is the one before, or as many days of it if this one is unfinished.
  Otherwise it is as many days just before.

## Labels

- A user is an email in lower case, or else a service account's or the vendor's name for them.
- ` + fact.Unknown + ` is usage that the vendor could not attribute. It is in every total, but is not a person.
- Teams come from the people file. Whoever has none is in (no team).
- charge splits spend_usd. seats is the price of a seat, spread evenly over the month's days and charged to its holder. usage is what is
  billed on top of seats. plan is a flat monthly fee, spread likewise.
- (unallocated) is spend that cannot be split by a dimension, such as a plan by user, or seats by model. With it every grouping has the same
  total. A filter on that dimension leaves it out.
`
}

// VendorPage describes one vendor in Markdown, with no heading of its own.
func VendorPage(v *vendors.Vendor) string {
	page := bullets("Settings", settingsOf(v)) + "\n" + factsOf(v).String() + "\n" + bullets("What the figures are", v.Figures) + "\n" +
		bullets("Rate limits, of which `--quota-share` is used", limitsOf(v)) + "\n"
	if v.Budgets != nil {
		page += fmt.Sprintf("Budgets are changed with `%[1]s_set_budget_overrides`, and `%[1]s_budget_history` lists the changes.\n\n", v.Name)
	}
	return page + bullets("Assumed, and not tried against a live account", v.Assumptions)
}

func bullets(heading string, items []string) string {
	return "**" + heading + "**\n\n- " + strings.Join(items, "\n- ") + "\n"
}

func settingsOf(v *vendors.Vendor) (lines []string) {
	for _, s := range v.Settings() {
		name := "`" + s.Name + "`"
		if s.Secret {
			name += " (secret)"
		} else if s.Default != "" {
			name += " (default `" + s.Default + "`)"
		}
		lines = append(lines, name+": "+s.Help)
	}
	return lines
}

func factsOf(v *vendors.Vendor) *plain.Table {
	table := plain.NewTable("metrics", "by time and", "recent days are refreshed after", "latest day")
	for _, b := range v.Breakdowns() {
		by := cmp.Or(plain.List(b.Dimensions, len(b.Dimensions)), "nothing else")
		table.Add(plain.List(b.Metrics, len(b.Metrics)), by, refreshOf(b.Dataset.Schedule), latestOf(b.Dataset.Schedule))
	}
	return table
}

func refreshOf(s period.Schedule) string {
	cadence := strings.Replace(plain.Wait(s.Cadence), ".0 ", " ", 1)
	switch {
	case s.RestatedFromMonthEnd:
		return cadence + ", until " + plain.Count(s.RestatedFor, "day") + " after their month"
	case s.RestatedFor > 0:
		return cadence + ", for " + plain.Count(s.RestatedFor, "day")
	}
	return cadence
}

// latestOf is empty unless the vendor publishes at a set time.
func latestOf(s period.Schedule) string {
	switch late := int(s.Lag / (24 * time.Hour)); {
	case late > 0:
		return plain.Count(late+1, "day") + " ago"
	case s.Lag > 0:
		return "yesterday, from " + period.Day(0).Start().Add(s.Lag).Format("15:04") + " UTC"
	}
	return ""
}

// limitsOf names what spends each limit: its tools, or else the lists that are read under it.
func limitsOf(v *vendors.Vendor) (lines []string) {
	for _, limit := range v.RateLimits() {
		var tools, lists []string
		for _, e := range v.Endpoints {
			if e.RateLimit == limit {
				tools = append(tools, "`"+v.Name+"_"+e.Name+"`")
			}
		}
		for _, d := range v.Lists() {
			if d.Finest().Endpoint.RateLimit == limit {
				lists = append(lists, "the list of "+d.Name)
			}
		}
		lines = append(lines, limit.String()+": "+cmp.Or(strings.Join(tools, ", "), strings.Join(lists, ", "), "reports"))
	}
	return lines
}
