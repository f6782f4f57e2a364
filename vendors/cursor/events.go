package cursor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const (
	// An event is listed when its request ends, which is taken to be within this long of its timestamp.
	settling = 10 * time.Minute
	// An event with more tokens or cents than this is a fault, and could make a sum overflow.
	largestFigure = 1e10
	// No more unknown kinds than this are kept for one row.
	mostKinds = 8
)

var events = &vendors.Dataset{
	Name: "events", Schedule: hourly,
	Feeds: []*vendors.Feed{{
		// RowsEach makes a first fetch about a week long. Its count of events then takes over.
		Name: "user_model_day", Endpoint: usageEvents, People: true, RowsEach: 2, Fetch: fetchEvents,
		Shape: fact.Shape{
			Dimensions: []fact.Dimension{fact.User, fact.Model},
			Metrics:    []fact.Metric{fact.CostUSD, fact.BilledUSD, fact.Tokens, fact.Requests},
			Daily:      true,
		},
	}},
}

type event struct {
	Timestamp      millis      `json:"timestamp"`
	Email          string      `json:"userEmail"`
	ServiceAccount string      `json:"serviceAccountName"`
	Model          string      `json:"model"`
	Kind           string      `json:"kind"`
	KindLabel      string      `json:"kindLabel"`
	Cents          fact.Number `json:"chargedCents"`
	Tokens         *tokens     `json:"tokenUsage"`
}

type tokens struct {
	Input      fact.Number `json:"inputTokens"`
	Output     fact.Number `json:"outputTokens"`
	CacheWrite fact.Number `json:"cacheWriteTokens"`
	CacheRead  fact.Number `json:"cacheReadTokens"`
}

var zero = fact.Whole(0)

func (t *tokens) total() fact.Number {
	if t == nil {
		return zero
	}
	return fact.Sum(t.Input, t.Output, t.CacheWrite, t.CacheRead)
}

func (e event) user() string {
	if e.ServiceAccount == "null" { // Cursor may write an absent service account as that word
		e.ServiceAccount = ""
	}
	return cmp.Or(strings.ToLower(strings.TrimSpace(e.Email)), e.ServiceAccount)
}

// billing is how an event is paid for. It goes by the kind, since isChargeable may be true of included use too.
type billing int

const (
	unknownBilling billing = iota
	onDemand
	included
	notCharged
)

var kinds = vendors.Vocabulary[billing]{
	Of: "events of the kind", Prefix: "USAGE_EVENT_KIND_",
	Words: map[string]billing{
		"Usage-based": onDemand, "On-Demand": onDemand,
		"Included in Business": included, "Included in *": included, "Included": included, "Free": included, "Free Credit": included,
		"Errored, Not Charged": notCharged, "Aborted, Not Charged": notCharged, "Errored, No Charge": notCharged,
	},
}

func (e event) kind() string { return cmp.Or(e.Kind, e.KindLabel) }

func (e event) billing() billing {
	billing, _ := kinds.Read(e.kind())
	return billing
}

func (e event) billedCents() fact.Number {
	if e.billing() == onDemand {
		return e.Cents.Or(zero)
	}
	return zero
}

// fetchEvents reads the pages a second time if they go wrong on the way, as they do when an event arrives among them.
// It then leaves out the last minutes, in which a busy team's events never hold still.
func fetchEvents(ctx context.Context, s vendors.Session, days period.Range, out *fact.Builder) error {
	r := usageEvents.Request(eventArgs{}, days)
	sums := &eventSums{index: map[eventKey]int{}}
	err := wire.EachRow(ctx, s, r, sums.add)
	if failure, ok := errors.AsType[*wire.Error](err); ok && failure.Fault == wire.Garbled && sums.events > 0 && !sums.invalid {
		r.Endpoint = new(*usageEvents)
		r.SendDays = func(days period.Range, now time.Time) map[string]any { return inMillis(days, now.Add(-settling)) }
		sums = &eventSums{index: map[eventKey]int{}}
		err = wire.EachRow(ctx, s, r, sums.add)
	}
	if err != nil {
		return err
	}
	if err := sums.writeTo(out, days); err != nil {
		return s.Account().Client.Garbled(err)
	}
	return nil
}

// eventSums folds events as they stream, so memory grows with people and not with events.
type eventSums struct {
	index  map[eventKey]int
	rows   []eventSum
	events int
	// invalid means that an event could not be summed. The others say whether any had a tokenUsage, and any a count in it.
	invalid, hasUsage, hasCounts bool
}

type eventKey struct {
	day         period.Day
	user, model string
}

// eventSum keeps money in cents, so that fractions of one add up before dollars are rounded.
type eventSum struct {
	eventKey
	cents, billedCents, tokens fact.Number
	requests                   int64
	noCharge, noKind           bool
	// unknownKinds are those of the events that cost something, and may or may not be billed.
	unknownKinds []string
}

func (s *eventSums) add(e event) error {
	key := eventKey{e.Timestamp.day(), e.user(), e.Model}
	count := e.Tokens.total()
	s.invalid = max(math.Abs(e.Cents.Float()), math.Abs(count.Float())) > largestFigure
	if s.invalid {
		return fmt.Errorf("an event of %s cents and %s tokens is too large to be true", e.Cents.Or(zero), count)
	}
	i, known := s.index[key]
	if !known {
		i = len(s.rows)
		s.index[key] = i
		s.rows = append(s.rows, eventSum{eventKey: key, cents: zero, billedCents: zero, tokens: zero})
	}
	sum := &s.rows[i]
	sum.tokens = sum.tokens.Plus(count)
	sum.requests++
	sum.charge(e)
	s.events++
	if e.Tokens != nil {
		s.hasUsage = true
		s.hasCounts = s.hasCounts || *e.Tokens != tokens{}
	}
	return nil
}

func (sum *eventSum) charge(e event) {
	sum.cents = fact.Sum(sum.cents, e.Cents)
	billing := e.billing()
	switch {
	case e.Cents.IsZero():
		sum.noCharge = sum.noCharge || billing != notCharged
	case billing == onDemand:
		sum.billedCents = sum.billedCents.Plus(e.Cents)
	case billing != unknownBilling, e.Cents.Float() == 0: // nothing is billed
	case e.kind() == "":
		sum.noKind = true
	case len(sum.unknownKinds) < mostKinds && !slices.Contains(sum.unknownKinds, e.kind()):
		sum.unknownKinds = append(sum.unknownKinds, e.kind())
	}
}

func (s *eventSums) writeTo(out *fact.Builder, days period.Range) error {
	if s.hasUsage && !s.hasCounts {
		out.Unknown(days, fact.Tokens)
	}
	first := days.End + 1
	cost := dayCents{}
	billed := dayCents{}
	for _, sum := range s.rows {
		err := out.Add(sum.day, []string{sum.user, sum.model},
			cost.add(sum.day, sum.cents), billed.add(sum.day, sum.billedCents), sum.tokens, fact.Whole(sum.requests))
		first = min(first, sum.day)
		switch {
		case err != nil:
			return err
		case sum.noCharge:
			out.Unknown(sum.day.Only(), fact.CostUSD, fact.BilledUSD)
		case sum.noKind:
			out.Unknown(sum.day.Only(), fact.BilledUSD)
		}
		for _, kind := range sum.unknownKinds {
			out.LeaveOut(sum.day.Only(), fact.BilledUSD, kinds.Describe(kind))
		}
	}
	noteIfLost(out, days.Start, first)
	return nil
}

// dayCents is each day's cents so far.
type dayCents map[period.Day]fact.Number

// add returns a row's dollars. Facts keep millionths, so what one row's rounding loses goes to the next, and the day's total is exact.
func (d dayCents) add(day period.Day, cents fact.Number) fact.Number {
	before := d[day].Or(zero)
	d[day] = before.Plus(cents)
	return fact.CostUSD.Number(microdollars(d[day]) - microdollars(before))
}

func microdollars(cents fact.Number) int64 { return int64(math.Round(cents.Float() * 1e4)) }

// noteIfLost warns of a fetch that opens with an empty weekday from further back than Cursor is known to keep.
func noteIfLost(out *fact.Builder, start, firstUse period.Day) {
	const keptDays = 90
	for day := start; day < min(firstUse, period.DayOf(time.Now())-keptDays); day++ {
		if !day.Weekend() {
			out.Note = "Cursor has no usage for some days over 90 days ago. It does not say how long it keeps usage, so they may be lost rather than zero."
		}
	}
}
