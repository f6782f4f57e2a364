package usage

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/anomaly"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// AnomalyQuestion is the arguments of a search for spikes.
type AnomalyQuestion struct {
	Metric string `json:"metric,omitempty" jsonschema:"enum=credits,enum=cost_usd" jsonschema_description:"Default: each vendor's credits, or its dollars if it has none."`
	PeriodArgs
	VendorArgs
	answer.Window
}

// Anomalies is the spikes of a period.
type Anomalies struct {
	answer.Envelope
	Metric fact.Metric  `json:"metric"`
	Period period.Range `json:"period"`

	Listing answer.Listing[Anomaly] `json:"-"`
	// Searched is each vendor's part as it was. Sources hides the failure of one that was searched in dollars beside others' credits.
	Searched []answer.Source `json:"-"`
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

// Anomalies holds each person's days against their own four weeks before.
func (s *Service) Anomalies(ctx context.Context, q AnomalyQuestion) (*Anomalies, error) {
	sc, err := s.begin(ctx, q.VendorArgs, true, false)
	if err != nil {
		return nil, err
	}
	judged, err := q.resolve(sc.today)
	if err != nil {
		return nil, err
	}
	metric, facts := sc.gatherSpikes(ctx, fact.Metric(q.Metric), judged.Range)
	result := &Anomalies{Envelope: answer.New(sc.today, sourcesOf(facts)...), Metric: metric, Period: judged.Range, Searched: sourcesOf(facts)}
	if err := result.Err(); err != nil {
		return nil, err
	}
	result.Note(sc.directory.Caveat())
	noteVendorCaveats(&result.Envelope, facts)
	if metric == fact.CostUSD {
		noteMoney(&result.Envelope, facts)
	}
	result.Note(judged.Note)
	result.excuseDollars(facts)

	lists := make([][]Anomaly, len(facts))
	for i, p := range facts {
		if lists[i], err = sc.spikes(ctx, p, judged.Range); err != nil {
			return nil, err
		}
	}
	byExcess := func(a, b Anomaly) int {
		return cmp.Or(cmp.Compare(b.excess(), a.excess()), cmp.Compare(a.User, b.User), cmp.Compare(a.Day, b.Day))
	}
	result.Listing = ranked(lists, result.Metric, q.Window, byExcess)
	result.Listing.Merge = byExcess
	return result, nil
}

// excuseDollars keeps the vendors that were searched in dollars from making an answer about credits incomplete.
func (a *Anomalies) excuseDollars(facts []vendorFacts) {
	for i, p := range facts {
		if a.Metric == fact.Credits && p.asked != fact.Credits && p.Lacking() {
			a.Sources[i].Status = answer.Unsupported
			a.Sources[i].Detail = "It has no credits, and its dollars could not all be searched. " + p.Detail
		}
	}
	a.Complete = !slices.ContainsFunc(a.Sources, answer.Source.Lacking)
}

// Spikes returns all of Anomalies' rows when no metric is named, the steepest first.
func (s *Service) Spikes(ctx context.Context, judged period.Range) (all []Anomaly, gaps []Gap, err error) {
	sc, err := s.begin(ctx, VendorArgs{}, true, false)
	if err != nil {
		return nil, nil, err
	}
	_, facts := sc.gatherSpikes(ctx, "", judged)
	for _, p := range facts {
		found, err := sc.spikes(ctx, p, judged)
		if err != nil {
			return nil, nil, err
		}
		all = append(all, found...)
		if !p.HasData() || sc.shortfall(ctx, p).gap {
			gaps = append(gaps, gapsOf(p.Source)...)
		}
	}
	slices.SortStableFunc(all, func(a, b Anomaly) int { return cmp.Compare(b.excess()/b.Value.Float(), a.excess()/a.Value.Float()) })
	return all, gaps, nil
}

// gatherSpikes gets every vendor's days, and returns the answer's metric. With none asked for, a vendor that has no credits gives its dollars.
func (sc scope) gatherSpikes(ctx context.Context, asked fact.Metric, judged period.Range) (fact.Metric, []vendorFacts) {
	facts := each(sc.accounts, func(a *vendors.Account) vendorFacts {
		p := sc.gatherDays(ctx, a, cmp.Or(asked, fact.Credits), judged)
		if asked == "" && (!p.hasCredits() || slices.Contains(p.Units, vendors.Dollars.Unit)) {
			return sc.gatherDays(ctx, a, fact.CostUSD, judged)
		}
		return p
	})
	if slices.ContainsFunc(facts, func(p vendorFacts) bool { return p.asked == fact.Credits }) {
		return fact.Credits, facts
	}
	return fact.CostUSD, facts
}

// gatherDays gets each person's judged days, and the history before them.
func (sc scope) gatherDays(ctx context.Context, a *vendors.Account, metric fact.Metric, judged period.Range) vendorFacts {
	days := period.Range{Start: judged.Start - anomaly.HistoryDays, End: judged.End}
	need := planner.Need{Metric: metric, Dimensions: []fact.Dimension{fact.User, fact.Model}, Buckets: days.Split(period.Day.Only)}
	// A vendor that names no models still has spikes.
	if _, lack := locate(a, need); lack != "" {
		need.Dimensions = need.Dimensions[:1]
	}
	return sc.gather(ctx, lookup{account: a, need: need})
}

func (sc scope) spikes(ctx context.Context, p vendorFacts, judged period.Range) ([]Anomaly, error) {
	metric := p.asked
	t, err := sc.tally(ctx, p, metric, []fact.Dimension{fact.User})
	if err != nil || t.Len() == 0 {
		return nil, err
	}
	// A day is known in a unit only if it has a block in that unit: any other is a gap, not a day without use.
	first, days := p.need.Days().Start, len(p.need.Buckets)
	known, amounts := map[string][]bool{}, map[string][]float64{}
	for _, key := range t.Keys() {
		if known[key.Unit] == nil {
			known[key.Unit] = make([]bool, days)
		}
		known[key.Unit][key.Bucket] = true
	}
	for group := range t.Len() {
		unit := t.Key(group).Unit
		amounts[unit] = append(amounts[unit], t.number(group).Float())
	}
	scales := map[string]anomaly.Scale{}
	for unit, all := range amounts {
		scales[unit] = anomaly.ScaleOf(all)
	}

	var found []Anomaly
	series := make([]float64, days)
	for _, person := range t.Series(days) {
		unit := t.Key(person.Group).Unit
		for day, isKnown := range known[unit] {
			if series[day] = math.NaN(); isKnown {
				series[day] = metric.Number(person.Values[day]).Float()
			}
		}
		for _, spike := range anomaly.Find(first, series, judged, scales[unit]) {
			a := Anomaly{
				Vendor: p.Vendor, User: t.Label(person.Group, fact.User), Day: spike.Day, Unit: unit, NoHistory: spike.History == 0,
				Value: metric.Number(person.Values[spike.Day-first]), Expected: fact.Estimate(spike.Expected, fact.Whole(0)),
			}
			a.ExcessUSD, _ = p.key.Account.Prices.On(0).Convert(fact.Rounded(a.excess(), 6), unit, fact.USD)
			found = append(found, a)
		}
	}
	return found, sc.nameModels(ctx, p, metric, found)
}

func (sc scope) nameModels(ctx context.Context, p vendorFacts, metric fact.Metric, found []Anomaly) error {
	if len(found) == 0 || !slices.Contains(p.need.Dimensions, fact.Model) {
		return nil
	}
	type personDay struct {
		user string
		day  period.Day
	}
	var users []string
	spikes := map[personDay]*Anomaly{}
	for i, a := range found {
		users, spikes[personDay{a.User, a.Day}] = append(users, a.User), &found[i]
	}
	t, err := sc.tally(ctx, p, metric, []fact.Dimension{fact.Model, fact.User}, sc.filter(fact.User, users))
	if err != nil {
		return err
	}
	for group := range t.Len() {
		a := spikes[personDay{t.Label(group, fact.User), p.need.Buckets[t.Key(group).Bucket].Start}]
		if a != nil && t.number(group).Float() > a.ModelValue.Float() {
			a.Model, a.ModelValue = t.Label(group, fact.Model), t.number(group)
		}
	}
	return nil
}
