package tools

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/status"
)

type statusResult struct {
	opening
	*status.Status
}

func (s *Set) status(ctx context.Context, _ struct{}) (view[statusResult], error) {
	current := s.options.Status.Ask(ctx)
	result := statusResult{opening{s.summaries.Status(current)}, current}
	// It cannot be narrowed, and is longest when it is most needed, so it may take all the room that a client has.
	return view[statusResult]{envelope: &current.Envelope, summary: result.Summary, limited: true, show: func(int) shown[statusResult] {
		return shown[statusResult]{structured: result, text: statusText(current)}
	}}, nil
}

func setupText(steps []status.SetupStep) string {
	var text strings.Builder
	for i, step := range steps {
		fmt.Fprintf(&text, "%d. %s%s\n", i+1, when(step.Account != "", step.Account+": "), plain.Line(step.Detail, 600))
	}
	return when(len(steps) > 0, "Still to set up:\n"+text.String())
}

// vendorsText says what each vendor that is on offers, and how to turn the others on.
func vendorsText(current *status.Status) string {
	var on, off strings.Builder
	for _, v := range current.Vendors {
		if !v.On {
			fmt.Fprintf(&off, "%s is off. %s\n", v.Vendor, v.Detail)
			continue
		}
		fmt.Fprintf(&on, "%s offers %s.", v.Vendor, strings.Join(v.Offers, "; "))
		on.WriteString(when(len(v.Prices) > 0, " Prices: "+strings.Join(v.Prices, ", ")+"."))
		inSetup := slices.Contains(current.Setup, status.SetupStep{Account: v.Vendor, Detail: v.Detail})
		on.WriteString(when(v.Detail != "" && !inSetup, " "+plain.Line(v.Detail, 600)) + "\n")
	}
	also := "Every metric also comes by day, week and month, and by team where it comes by user. Every vendor has spend_usd.\n"
	return paragraphs(when(on.Len() > 0, on.String()+also), off.String())
}

func statusText(current *status.Status) string {
	quotas := plain.NewTable("vendor", "quota", "vendor's limit", "our share at once", "used", "remaining", "next in")
	for _, q := range current.Quotas {
		quotas.Add(q.Vendor, q.Name, q.Limit, strconv.Itoa(q.Allowed), strconv.Itoa(q.Used), strconv.Itoa(q.Remaining),
			when(q.RetryAfterSeconds > 0, plain.Wait(time.Duration(q.RetryAfterSeconds)*time.Second)))
	}
	coverage := plain.NewTable("vendor", "facts", "days held", "in full detail", "days in full detail")
	for _, c := range current.Held {
		coverage.Add(c.Vendor, c.Dataset, strconv.Itoa(c.Days), strconv.Itoa(c.FinestDays), c.Finest)
	}
	heading := fmt.Sprintf("Status on %s (UTC).\n", current.Today) + setupText(current.Setup)
	files := "People file: " + current.People + ".\nBudgets file: " + current.Budgets + "."
	return paragraphs(heading, vendorsText(current), quotas.String(), coverage.String(), keepingText(current.Keeping), files)
}

func keepingText(k *status.Keeping) string {
	if k == nil {
		return ""
	}
	state := "caught up" + when(len(k.Backlog) > 0, ", apart from what has failed")
	if !k.CaughtUp {
		state = "done in about " + plain.Wait(time.Duration(k.SecondsLeft)*time.Second) + ", while a server runs"
	}
	var text strings.Builder
	fmt.Fprintf(&text, "Keeping the last %s in full detail: %s.\n", plain.Count(k.Days, "day"), state)
	for _, b := range k.Backlog {
		fmt.Fprintf(&text, "%s %s: %s left.%s\n", b.Vendor, b.Dataset, plain.Count(b.DaysLeft, "day"), when(b.Detail != "", " "+b.Detail))
	}
	return text.String()
}
