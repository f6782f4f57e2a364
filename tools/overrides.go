package tools

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/change"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

type historyResult struct {
	*answer.Envelope
	answer.Page[change.Entry]
}

func (s *Set) budgetTools(account *vendors.Account) []*Tool {
	name := account.Vendor.Name + "_set_budget_overrides"
	set := define(s, Tool{
		Name: name, Title: "Change " + account.Title + " budgets", toolset: account.Vendor.Name, Needs: access.Writes,
		Description: "Set or clear people's monthly " + account.Title + " budgets, in two calls. The first, without confirm, writes nothing and returns a " +
			"preview and a token. Show the preview to the user and wait for their yes. Then send the same overrides with confirm set to the token, " +
			"within 10 minutes. The result has an undo.",
	}, func(ctx context.Context, request change.Request) (view[*change.Result], error) {
		result, err := s.options.Budget.Set(ctx, account, request, s.approval(account, name, request))
		if err != nil {
			return view[*change.Result]{}, err
		}
		if result.Refusal != "" {
			s.logRefusal(ctx, name, result.Refusal)
		}
		showToken := result.Confirm != "" && isForModel(ctx)
		if showToken {
			result.Note(showPreview)
		}
		return changesView(account, result, showToken), nil
	})
	overrides, _ := set.Input.Properties.Get("overrides")
	resource, _ := overrides.Items.Properties.Get("resource")
	overrides.MaxItems = new(uint64(account.Budgets.MaxOverrides()))
	resource.Enum = enum(slices.Sorted(maps.Keys(account.Budgets.Resources())))

	history := define(s, Tool{
		Name: account.Vendor.Name + "_budget_history", Title: account.Title + " budget history", toolset: account.Vendor.Name, Needs: access.People,
		Description: "The " + account.Title + " budget changes made through this server, newest first: who changed what, when, and with what outcome.",
	}, func(ctx context.Context, question change.HistoryQuestion) (view[historyResult], error) {
		envelope, listing, err := s.options.Budget.History(ctx, account, question)
		return listView(&envelope, &listing, question.Limit, func(page answer.Page[change.Entry]) (historyResult, string) {
			return historyResult{&envelope, page}, historyText(account, page)
		}), err
	})
	return []*Tool{set, history}
}

const showPreview = "Nothing is written yet. Show this preview to the user and wait for their yes; " +
	"only then call again with the same arguments and this confirm token."

type personKey struct{}

// ForPerson says that a preview's text goes straight to the person who will be asked, so that it needs no token and no
// instructions for a model.
func ForPerson(ctx context.Context) context.Context { return context.WithValue(ctx, personKey{}, true) }

func isForModel(ctx context.Context) bool { return ctx.Value(personKey{}) == nil }

func changesView(account *vendors.Account, result *change.Result, showToken bool) view[*change.Result] {
	all := result.Changes
	return view[*change.Result]{envelope: &result.Envelope, rows: len(all), show: func(rows int) shown[*change.Result] {
		result.Changes = all[:rows]
		s := shown[*change.Result]{structured: result}
		if rows < len(all) {
			s.cut = fmt.Sprintf("This shows %d of %s: failures and warnings first, then the largest. The counts cover them all.", rows, plain.Count(len(all), "change"))
		}
		s.text = fmt.Sprintf("%s monthly budgets: %s.\n%s", account.Title, result.Status, changesText(result, rows))
		if showToken {
			s.text += fmt.Sprintf("\nconfirm: %s (until %s)", result.Confirm, result.ExpiresAt.Format(time.RFC3339))
		}
		if result.Undo != nil {
			undo, _ := json.Marshal(result.Undo) // strings and booleans always marshal
			s.text += "\nundo: " + string(undo)
		}
		return s
	}}
}

func countsText(c change.Counts) string {
	var counts []string
	for _, count := range []struct {
		n    int
		what string
	}{
		{c.Added, "added"}, {c.Raised, "raised"}, {c.Lowered, "lowered"}, {c.Cleared, "cleared"}, {c.Unchanged, "unchanged"},
		{c.LeftOut, "left out"}, {c.Warnings, "with a warning"}, {c.Applied, "applied"}, {c.Failed, "failed"}, {c.Unknown, "unknown"},
	} {
		if count.n > 0 {
			counts = append(counts, fmt.Sprintf("%d %s", count.n, count.what))
		}
	}
	return strings.Join(counts, ", ")
}

func changesText(result *change.Result, rows int) string {
	table := plain.NewTable("who", "current", "new", "used this month", "outcome", "note")
	for _, c := range result.Changes[:rows] {
		table.Add(c.String(), limitText(c.Current), limitText(c.New), plain.Grouped(c.UsedThisMonth.String()), string(c.Outcome), remark(c))
	}
	return fmt.Sprintf("%s on %s: %s.\n\n%s", plain.Count(result.TotalChanges, "change"), result.Changes[0].Resource, countsText(result.Counts), table)
}

func limitText(limit string) string { return cmp.Or(plain.Grouped(limit), "default") }

func remark(change change.Change) string {
	if change.Error == "" && change.Warning != "" {
		return "WARNING: " + change.Warning
	}
	return change.Error
}

func historyText(account *vendors.Account, page answer.Page[change.Entry]) string {
	table := plain.NewTable("at", "caller", "who", "from", "to", "resource", "outcome", "id", "note")
	for _, entry := range page.Rows {
		table.Add(entry.At.Format(time.RFC3339), entry.Caller, entry.String(), limitText(entry.Current), limitText(entry.New),
			string(account.Budgets.Resources()[entry.Resource]), string(entry.Outcome), entry.ID, entry.Error)
	}
	return fmt.Sprintf("%s budget history, newest first: %s made through this server.\n\n%s", account.Title, plain.Count(page.TotalRows, "change"), table)
}
