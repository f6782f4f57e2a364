package summary

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/person"
)

// Person gives what is paid for someone, and then what their usage is worth.
func (w *Writer) Person(p *person.Person) string {
	who := plain.Label(p.User)
	when := during(p.Period, p.Today)
	rows := p.Listing.Uncut[0]
	var lead string
	switch {
	case !p.SpendUSD.IsZero() && !p.TotalUSD.IsZero():
		lead = fmt.Sprintf("Spend on %s was %s %s, seats included. At the vendors' rates their usage was worth %s%s.",
			who, w.quantity(p.SpendUSD, fact.USD), when, w.quantity(p.TotalUSD, fact.USD), w.largestCost(rows))
	case !p.SpendUSD.IsZero():
		lead = fmt.Sprintf("Spend on %s was %s %s, seats included.", who, w.quantity(p.SpendUSD, fact.USD), when)
	case !p.TotalUSD.IsZero():
		lead = fmt.Sprintf("%s had usage worth %s %s%s.", who, w.quantity(p.TotalUSD, fact.USD), when, w.largestCost(rows))
	case len(rows) > 0:
		return sentences(fmt.Sprintf("%s used %s %s.", who, w.firstAtEachVendor(rows), when), w.omissions(p.Coverage))
	default:
		return sentences(fmt.Sprintf("No usage of %s was found %s.", who, when), w.omissions(p.Coverage))
	}
	return sentences(lead, w.personOmissions(p))
}

// largestCost names the vendor at which a person's usage is worth the most, if there are several.
func (w *Writer) largestCost(rows []person.Row) string {
	costs := slices.DeleteFunc(slices.Clone(rows), func(row person.Row) bool { return row.Metric != fact.CostUSD })
	if len(costs) < 2 {
		return ""
	}
	largest := slices.MaxFunc(costs, func(a, b person.Row) int { return cmp.Compare(a.Value.Float(), b.Value.Float()) })
	return fmt.Sprintf(", led by %s at %s", w.quantity(largest.Value, fact.USD), w.names(largest.Vendor))
}

func (w *Writer) firstAtEachVendor(rows []person.Row) string {
	var amounts []string
	for _, row := range slices.CompactFunc(slices.Clone(rows), func(a, b person.Row) bool { return a.Vendor == b.Vendor }) {
		amount := w.quantity(row.Value, row.Unit)
		if row.Metric != fact.Credits {
			amount += " at " + w.names(row.Vendor)
		}
		amounts = append(amounts, amount)
	}
	return plain.And(amounts)
}

// personOmissions is about the two sums of dollars, which may lack vendors whose other figures are whole.
func (w *Writer) personOmissions(p *person.Person) string {
	var both, spendOnly []string
	for _, s := range p.Sources {
		switch {
		case slices.Contains(p.TotalLacks, s.Vendor) || s.Status == answer.Unavailable:
			both = append(both, s.Vendor)
		case slices.Contains(p.SpendLacks, s.Vendor):
			spendOnly = append(spendOnly, s.Vendor)
		}
	}
	switch {
	case len(both) > 0 && len(spendOnly) > 0:
		return fmt.Sprintf("The dollars lack some or all of %s, and spend also lacks part of %s.", w.names(both...), w.names(spendOnly...))
	case len(both) > 0:
		return fmt.Sprintf("The dollars lack some or all of %s.", w.names(both...))
	case len(spendOnly) > 0:
		return fmt.Sprintf("Spend lacks part of %s.", w.names(spendOnly...))
	}
	return ""
}
