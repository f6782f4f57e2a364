package summary

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/anomaly"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/seats"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/status"
)

// Anomalies counts the spikes, and describes the costliest.
func (w *Writer) Anomalies(a *anomaly.Anomalies) string {
	spikes := slices.Concat(a.Listing.Uncut...)
	when := during(a.Period, a.Today)
	if len(spikes) == 0 {
		return sentences(fmt.Sprintf("No spike was found %s.", when), w.omissions(a.Searched))
	}
	slices.SortStableFunc(spikes, a.Listing.Merge)
	// Of equals MaxFunc takes the first, so without prices this is the largest in credits.
	top := slices.MaxFunc(spikes, func(x, y anomaly.Anomaly) int { return cmp.Compare(x.ExcessUSD.Float(), y.ExcessUSD.Float()) })

	opening := fmt.Sprintf("There was one spike %s:", when)
	switch unpriced := slices.ContainsFunc(spikes, func(s anomaly.Anomaly) bool { return s.ExcessUSD.IsZero() }); {
	case len(spikes) == 1:
	case top.ExcessUSD.IsZero():
		opening = fmt.Sprintf("There were %d spikes %s. In the largest,", len(spikes), when)
	case unpriced:
		opening = fmt.Sprintf("There were %d spikes %s. In the costliest of those with a price,", len(spikes), when)
	default:
		opening = fmt.Sprintf("There were %d spikes %s. In the costliest,", len(spikes), when)
	}
	used := w.quantity(top.Value, top.Unit)
	usual := plain.Grouped(top.Expected.String())
	if top.Unit == fact.USD {
		used = used + " at " + w.names(top.Vendor)
		usual = w.about(top.Expected.Float(), fact.USD)
	}
	spike := fmt.Sprintf("%s used %s on %s, against a usual %s", plain.Label(top.User), used, top.Day, usual)
	if top.Model != "" && !usage.IsPlaceholder(top.Model) {
		spike += ", mostly on " + plain.Label(top.Model)
	}
	return sentences(opening, spike+".", w.omissions(a.Searched))
}

// Idle counts the idle seats, and says what cancelling them saves.
func (w *Writer) Idle(idle *seats.Idle) string {
	var count, saving, others int
	for _, row := range idle.Listing.Uncut[0] {
		if row.Vendor == seats.NoVendor {
			others++
			continue
		}
		count++
		if row.SavesUSD.Float() > 0 {
			saving++
		}
	}
	days := plain.Count(idle.Quiet.Len()-1, "day")
	lead := fmt.Sprintf("%s %s had no use in %s.", plain.Count(count, "seat"), agree(count, "has", "have"), days)
	saves := w.evenDollars(idle.SavesUSD)
	saves += " a month"
	switch {
	case idle.AtRenewalUSD == idle.SavesUSD:
		saves += ", from the next renewal"
	case idle.AtRenewalUSD.Float() > 0:
		saves += fmt.Sprintf(", %s of it only from the next renewal", w.evenDollars(idle.AtRenewalUSD))
	}
	switch {
	case count == 0:
		lead = fmt.Sprintf("No seat was found idle for %s.", days)
	case saving == count:
		lead += fmt.Sprintf(" Cancelling %s saves %s.", agree(count, "it", "them"), saves)
	case saving > 0:
		lead += fmt.Sprintf(" Cancelling %d of them saves %s.", saving, saves)
	}
	if others > 0 {
		lead += fmt.Sprintf(" Listed last, with no known seat: %d from the people file who used no vendor.", others)
	}
	return sentences(lead, w.omissions(idle.Coverage))
}

// Status counts the vendors that are on, and what is left to set up.
func (w *Writer) Status(current *status.Status) string {
	var on, waiting []string
	for _, v := range current.Vendors {
		if v.On {
			on = append(on, v.Vendor)
		}
	}
	for _, q := range current.Quotas {
		if q.Remaining == 0 && !slices.Contains(waiting, q.Vendor) {
			waiting = append(waiting, q.Vendor)
		}
	}
	lead := fmt.Sprintf("%s %s on", w.names(on...), agree(len(on), "is", "are"))
	switch len(on) {
	case 0:
		lead = "No vendor is on"
	case len(current.Vendors):
		lead = fmt.Sprintf("All %d vendors are on", len(on))
	}
	if steps := len(current.Setup); steps > 0 {
		lead += fmt.Sprintf(", and %s %s left to set up.", plain.Count(steps, "thing"), agree(steps, "is", "are"))
	} else {
		lead += ", and nothing is left to set up."
	}
	if len(waiting) > 0 {
		lead += fmt.Sprintf(" For now, no quota is left at %s.", w.names(waiting...))
	}
	return lead
}
