package usage_test

import (
	"cmp"
	"maps"
	"math/big"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/report"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
	"github.com/analyticsmcp/analytics-mcp/vendors/cursor/cursorsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// This file answers questions the slow and obvious way, from the simulator's own rows.

// unchanging gives each day all its usage from its first moment, so that a copy of any age has one right value.
func unchanging(company sim.Options) sim.Options {
	later := company
	later.Now = func() time.Time { return apptest.Noon.AddDate(0, 0, 100) }
	finished := all.Simulator(later)
	var days sync.Map
	company.Edit = func(day period.Day, u *sim.Usage) {
		known, ok := days.Load(day)
		if !ok {
			known, _ = days.LoadOrStore(day, atMidnight(finished.Usage(day)))
		}
		*u = *known.(*sim.Usage)
	}
	return company
}

// atMidnight moves a day's events to its start, since Cursor is asked only for those up to the present.
func atMidnight(u *sim.Usage) *sim.Usage {
	events := cursorsim.Of(u).Events
	for i := range events {
		events[i].At = 0
	}
	return u
}

// offer is some metrics that a vendor has, and by what besides time.
type offer struct{ vendor, metrics, dimensions string }

var offers = []offer{
	{"augment", "credits cost_usd", "user team model"},
	{"augment", "messages lines_of_code tool_calls completions completions_accepted active_users", "user team editor language"},
	{"windsurf", "credits cost_usd messages active_users", "user team model editor"},
	{"scopix", "credits cost_usd tokens requests", ""},
	{"geai", "cost_usd tokens requests active_users", "user team model project agent"},
	{"copilot", "credits cost_usd", "user team"},
	{"copilot", "credits cost_usd", "model"},
	{"copilot", "tokens requests", "user team model editor"},
	{"copilot", "lines_of_code completions completions_accepted", "user team language"},
	{"copilot", "messages lines_of_code active_users", "user team editor"},
	{"cursor", "lines_of_code completions completions_accepted active_users", "user team"},
	{"cursor", "cost_usd tokens requests", "user team model"},
	{"anthropic", "cost_usd tokens requests active_users", "user team model editor"},
	{"anthropic", "lines_of_code", "user team"},
	{"openai", "cost_usd tokens requests active_users", "user team model"},
	{"chatgpt", "credits cost_usd messages active_users", "user team editor"},
	{"chatgpt", "tokens", "user team"},
}

// vendorSet is the vendors that a company has turned on.
type vendorSet []string

// usualVendors are those of a new fixture, and otherVendors the rest.
var (
	usualVendors = vendorSet{"augment", "windsurf", "scopix", "geai"}
	otherVendors = vendorSet{"copilot", "cursor", "anthropic", "openai", "chatgpt"}
)

func vendorsOn(s *apptest.Fixture) (on vendorSet) {
	for _, v := range all.Vendors() {
		if v.Connect(func(name string) string { return s.Settings[name] }) != nil {
			on = append(on, v.Name)
		}
	}
	return on
}

// turnOn turns every other vendor off.
func (on vendorSet) turnOn(s *apptest.Fixture) {
	s.Settings = map[string]string{}
	for _, vendor := range on {
		maps.Copy(s.Settings, s.API(vendor).Env)
	}
}

// neededBy returns the dimensions that a question groups or filters by, besides time and vendor.
func neededBy(q report.Question) []string {
	needed := slices.DeleteFunc(dimension.Texts(q.GroupBy), func(d string) bool { return d == "vendor" || dimension.IsTime(fact.Dimension(d)) })
	for name, wanted := range map[string][]string{"user": q.Users, "team": q.Teams, "model": q.Models} {
		if len(wanted) > 0 {
			needed = append(needed, name)
		}
	}
	return needed
}

// able returns the vendors that must have a part in the answer.
func (on vendorSet) able(q report.Question) (vendors []string) {
	needed := neededBy(q)
	for _, o := range offers {
		lacks := func(d string) bool { return !slices.Contains(strings.Fields(o.dimensions), d) }
		asked := slices.Contains(on, o.vendor) && among(q.Vendors, o.vendor)
		if asked && slices.Contains(strings.Fields(o.metrics), string(q.Metric)) && !slices.ContainsFunc(needed, lacks) {
			vendors = append(vendors, o.vendor)
		}
	}
	return slices.Compact(vendors)
}

func among(wanted []string, label string) bool {
	return len(wanted) == 0 || slices.ContainsFunc(wanted, func(w string) bool { return strings.EqualFold(w, label) })
}

// trueUse is one of the simulator's rows, with one metric in millionths.
type trueUse struct {
	report.Row
	millionths int64
}

// activityHas is a metric of the rows that show who was active, at the vendors where a charge alone does not.
var activityHas = map[string]fact.Metric{
	"anthropic": fact.Tokens, "augment": fact.LinesOfCode, "cursor": fact.LinesOfCode, "openai": fact.Requests,
}

// answers reports whether a row is of the kind that a vendor answers a question from.
func answers(f sim.Fact, vendor string, q report.Question) bool {
	// Copilot's money by model is from its bill, and all else from its reports.
	fromBill := slices.Contains(neededBy(q), "model") && !q.Metric.Counted()
	if vendor == "copilot" && fromBill != (f.Dataset == "billing") {
		return false
	}
	if q.Metric != fact.ActiveUsers {
		return true
	}
	_, isActivity := f.Values[cmp.Or(activityHas[vendor], fact.ActiveUsers)]
	return isActivity && !f.Uncounted
}

func trueUses(s *apptest.Fixture, acus bool, vendor string, q report.Question, day period.Day) (uses []trueUse) {
	setting := strings.ToUpper(vendor) + "_USD_PER_CREDIT"
	if acus && vendor == "windsurf" {
		setting = "WINDSURF_USD_PER_ACU"
	}
	price, priced := new(big.Rat).SetString(s.Settings[setting])
	for _, f := range s.Truth(vendor, day) {
		f.Values[fact.ActiveUsers] = 1
		if credits, has := f.Values[fact.Credits]; has && priced {
			f.Values[fact.CostUSD] = credits * price.Num().Int64() / price.Denom().Int64()
		}
		label := func(d fact.Dimension) string { return cmp.Or(f.Labels[d], fact.Unknown) }
		row := report.Row{Labels: dimension.Labels{
			Vendor: vendor, User: label(fact.User), Model: label(fact.Model), Editor: label(fact.Editor),
			Language: label(fact.Language), Project: label(fact.Project), Agent: label(fact.Agent),
		}}
		if strings.Contains(row.User, "@") {
			row.User = strings.ToLower(row.User)
		}
		if value, has := f.Values[q.Metric]; has && answers(f, vendor, q) {
			uses = append(uses, trueUse{row, inMillionths(q.Metric.Number(value))})
		}
	}
	return uses
}

// valueAndPrevious is a row's two figures, in millionths.
type valueAndPrevious [2]int64

// rowKey names a row by its labels, or with no dimensions a total.
func rowKey(metric fact.Metric, dimensions []fact.Dimension, row report.Row) string {
	var labels []string
	if metric == fact.Credits {
		labels = append(labels, row.Vendor)
	}
	for _, d := range dimensions {
		labels = append(labels, row.Label(d))
	}
	return strings.ToLower(strings.Join(labels, " / "))
}

// trueAnswer returns the rows and totals, less those that are all zeros.
func trueAnswer(s *apptest.Fixture, acus bool, q report.Question, days, before period.Range) (rows, totals map[string]valueAndPrevious) {
	teams := map[string]string{}
	for _, person := range s.People() {
		teams[person.Email] = person.Team
	}
	rows, totals = map[string]valueAndPrevious{}, map[string]valueAndPrevious{}
	periods := []period.Range{days}
	if q.Compare {
		periods = append(periods, before)
	}
	vendors, units := vendorsOn(s).able(q), slices.DeleteFunc(slices.Clone(q.GroupBy), func(d fact.Dimension) bool { return !dimension.IsTime(d) })
	var times []report.Row
	for which, days := range periods {
		inRows, inTotals := map[[2]string]bool{}, map[[2]string]bool{}
		add := func(to map[string]valueAndPrevious, counted map[[2]string]bool, key string, use trueUse) {
			if use.millionths == 0 || q.Metric == fact.ActiveUsers && (use.User == "N/D" || counted[[2]string{key, use.User}]) {
				return
			}
			sum := to[key]
			sum[which] += use.millionths
			to[key], counted[[2]string{key, use.User}] = sum, true
		}
		position := -1
		for day := range days.Days() {
			if day == days.Start || rowKey("", units, timesOf(day)) != rowKey("", units, timesOf(day-1)) {
				if position++; which == 0 {
					times = append(times, timesOf(day))
				}
			}
			var uses []trueUse
			for _, vendor := range vendors {
				uses = append(uses, trueUses(s, acus, vendor, q, day)...)
			}
			for _, use := range uses {
				use.Team = cmp.Or(teams[use.User], "(no team)")
				if !among(q.Users, use.User) || !among(q.Teams, use.Team) || !among(q.Models, use.Model) {
					continue
				}
				add(totals, inTotals, rowKey(q.Metric, nil, use.Row), use)
				if len(q.GroupBy) > 0 && position < len(times) {
					use.Day, use.Week, use.Month = times[position].Day, times[position].Week, times[position].Month
					add(rows, inRows, rowKey(q.Metric, q.GroupBy, use.Row), use)
				}
			}
		}
	}
	return rows, totals
}

func timesOf(day period.Day) report.Row {
	monday := day - period.Day((day.Start().Weekday()+6)%7)
	return report.Row{Labels: dimension.Labels{Day: day.String(), Week: monday.String(), Month: day.Start().Format("2006-01")}}
}

// reported puts an answer's rows into the form of trueAnswer's. A repeated row shows as a wrong sum.
func reported(metric fact.Metric, dimensions []fact.Dimension, rows []report.Row) map[string]valueAndPrevious {
	sums := map[string]valueAndPrevious{}
	for _, row := range rows {
		key := rowKey(metric, dimensions, row)
		if sum := (valueAndPrevious{sums[key][0] + inMillionths(row.Value), sums[key][1] + inMillionths(row.Previous)}); sum != (valueAndPrevious{}) {
			sums[key] = sum
		}
	}
	return sums
}

func inMillionths(n fact.Number) int64 {
	exact, _ := new(big.Rat).SetString(cmp.Or(n.String(), "0"))
	return exact.Mul(exact, big.NewRat(1_000_000, 1)).Num().Int64()
}

func dimensionsOf(names string) (dimensions []fact.Dimension) {
	for name := range strings.FieldsSeq(names) {
		dimensions = append(dimensions, fact.Dimension(name))
	}
	return dimensions
}
