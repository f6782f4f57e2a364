// Package anomaly owns usage_anomalies: the days on which someone used far more than is usual for them.
package anomaly

import (
	"cmp"
	"context"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Question is the arguments of a search for spikes.
type Question struct {
	Metric string `json:"metric,omitempty" jsonschema:"enum=credits,enum=cost_usd" jsonschema_description:"Default: each vendor's credits, or its dollars if it has none."`
	usage.PeriodArgs
	usage.VendorArgs
	answer.Window
}

// Anomalies is the spikes of a period.
type Anomalies struct {
	answer.Envelope
	Metric fact.Metric  `json:"metric"`
	Period period.Range `json:"period"`

	Listing answer.Listing[Anomaly] `json:"-"`
	// Searched is each vendor's part as it was. Sources hides the failure of one that was searched in dollars beside others' credits.
	Searched coverage.List `json:"-"`
}

// Anomaly is one person's day of use far above their usual. Model is the one that most of it went on.
type Anomaly struct {
	Vendor     string      `json:"vendor"`
	User       string      `json:"user"`
	Day        period.Day  `json:"day"`
	Value      fact.Number `json:"value"`
	Expected   fact.Number `json:"expected"`
	Unit       string      `json:"unit"`
	Model      string      `json:"model,omitempty"`
	ModelValue fact.Number `json:"model_value,omitzero"`
	// NoHistory means that Expected is the company's usual day, as the person has none of their own.
	NoHistory bool `json:"no_history,omitempty"`

	// ExcessUSD is what the day cost beyond the expected. It is absent for credits with no price.
	ExcessUSD fact.Number `json:"-"`
}

func (a Anomaly) excess() float64 { return a.Value.Float() - a.Expected.Float() }

// Ask holds each person's days against their own four weeks before.
func Ask(ctx context.Context, service *usage.Service, q Question) (*Anomalies, error) {
	scope, err := service.Begin(ctx, usage.Subject{VendorArgs: q.VendorArgs, People: true})
	if err != nil {
		return nil, err
	}
	judged, err := q.Resolve(scope.Today)
	if err != nil {
		return nil, err
	}
	all := gather(ctx, scope, fact.Metric(q.Metric), judged.Range)
	result := &Anomalies{Metric: fact.CostUSD, Period: judged.Range, Searched: usage.CoverageOf(all)}
	result.Envelope = answer.New(scope.Today, result.Searched...)
	if err := result.Err(); err != nil {
		return nil, err
	}
	result.Note(scope.People.Caveat())
	usage.NoteVendors(&result.Envelope, all)
	if slices.ContainsFunc(all, func(facts usage.Facts) bool { return facts.Metric == fact.Credits }) {
		result.Metric = fact.Credits
		result.Cover(excuseDollars(all))
	} else {
		usage.NoteMoney(&result.Envelope, all)
	}
	result.Note(judged.Note)

	lists := make([][]Anomaly, len(all))
	for i, facts := range all {
		if lists[i], err = search(ctx, scope, facts, judged.Range); err != nil {
			return nil, err
		}
	}
	result.Listing = answer.Ranked(lists, result.Metric == fact.Credits, q.Window, largestFirst)
	result.Listing.Merge = largestFirst
	return result, nil
}

func largestFirst(a, b Anomaly) int {
	return cmp.Or(cmp.Compare(b.excess(), a.excess()), cmp.Compare(a.User, b.User), cmp.Compare(a.Day, b.Day))
}

// excuseDollars keeps the vendors that were searched in dollars from making an answer about credits incomplete.
func excuseDollars(all []usage.Facts) coverage.List {
	list := usage.CoverageOf(all)
	for i, facts := range all {
		if facts.Metric != fact.Credits && facts.IsLacking() {
			list[i] = coverage.None(facts.Source, coverage.Unsupported, "It has no credits, and its dollars could not all be searched. "+facts.Detail)
			list[i].RetryAfterSeconds = facts.RetryAfterSeconds
		}
	}
	return list
}

// Steepest returns all the rows of a question with no metric, the steepest first, and the vendors that could not all be searched.
func Steepest(ctx context.Context, service *usage.Service, judged period.Range) (found []Anomaly, failures coverage.List, err error) {
	scope, err := service.Begin(ctx, usage.Subject{People: true})
	if err != nil {
		return nil, nil, err
	}
	all := gather(ctx, scope, "", judged)
	for _, facts := range all {
		more, err := search(ctx, scope, facts, judged)
		if err != nil {
			return nil, nil, err
		}
		found = append(found, more...)
	}
	slices.SortStableFunc(found, func(a, b Anomaly) int { return cmp.Compare(b.excess()/b.Value.Float(), a.excess()/a.Value.Float()) })
	watched := period.Range{Start: min(judged.Start, scope.Today.Month().Start), End: scope.Today}
	return found, usage.CoverageOf(all).Failures(watched), nil
}

// gather gets each person's judged days, and the history before them. With no metric, an account that has no credits gives its dollars.
func gather(ctx context.Context, scope usage.Scope, metric fact.Metric, judged period.Range) []usage.Facts {
	days := period.Range{Start: judged.Start - HistoryDays, End: judged.End}.Split(period.Day.Only)
	return usage.Each(scope.Accounts, func(account *vendors.Account) usage.Facts {
		gatherIn := func(metric fact.Metric) usage.Facts {
			need := planner.Need{Metric: metric, Dimensions: []fact.Dimension{fact.User, fact.Model}, Buckets: days}
			// A vendor that names no models still has spikes.
			if usage.Locate(account, need).Lack != "" {
				need.Dimensions = []fact.Dimension{fact.User}
			}
			return scope.Gather(ctx, account, usage.Request{Need: need})
		}
		facts := gatherIn(cmp.Or(metric, fact.Credits))
		if metric == "" && (!facts.HasCredits() || slices.Contains(facts.Units, fact.USD)) {
			return gatherIn(fact.CostUSD)
		}
		return facts
	})
}
