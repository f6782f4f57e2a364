package usage

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// LimitKind is whose limit something is.
type LimitKind string

// The first three come from the budgets file, and the others from a vendor.
const (
	CompanyBudget LimitKind = "company"
	TeamBudget    LimitKind = "team"
	PersonBudget  LimitKind = "person"
	VendorCap     LimitKind = "cap"
	VendorPlan    LimitKind = "plan"
)

// LimitStatus is the gravest thing that can be said of a limit.
type LimitStatus string

// The statuses, gravest first. Unknown is for a limit that only seems safe, as its use or its projection is lacking.
const (
	UsedUp      LimitStatus = "used_up"
	HeadingOver LimitStatus = "heading_over"
	Near        LimitStatus = "near"
	Unknown     LimitStatus = "unknown"
	OnTrack     LimitStatus = "on_track"
)

// NearPercent is the share of a limit from which it is Near.
const NearPercent = 80

// BudgetsQuestion is the arguments of a look at the limits.
type BudgetsQuestion struct {
	Kinds []LimitKind `json:"kinds,omitempty" jsonschema:"enum=company,enum=team,enum=person,enum=cap,enum=plan" jsonschema_description:"Default: all."`
	answer.FullWindow
}

func (q BudgetsQuestion) wants(kind LimitKind) bool {
	return len(q.Kinds) == 0 || slices.Contains(q.Kinds, kind)
}

// Budgets is where every known limit stands.
type Budgets struct {
	answer.Envelope
	Month period.Range `json:"period"`

	// All has every limit, fullest first, and Listing those in the question's window.
	All     []Limit               `json:"-"`
	Listing answer.Listing[Limit] `json:"-"`
	Gaps    []Gap                 `json:"-"`
}

// Gap is why some limits or spikes may have gone unseen. Days that a vendor has yet to publish are none.
type Gap struct {
	// Subject is a vendor or a file.
	Subject, Detail string
}

// Limit is one limit in its month or billing period.
type Limit struct {
	Kind   LimitKind   `json:"kind"`
	Name   string      `json:"name"`
	Vendor string      `json:"vendor,omitempty"`
	Limit  fact.Number `json:"limit"`
	// Used includes today. It is absent if none of it is known, and a lower bound if Partial is set.
	Used        fact.Number `json:"used,omitzero"`
	UsedPercent fact.Number `json:"used_percent,omitzero"`
	Unit        string      `json:"unit"`
	Projected   fact.Number `json:"projected,omitzero"`
	ExceedsOn   period.Day  `json:"exceeds_on,omitzero"`
	Status      LimitStatus `json:"status"`
	Partial     bool        `json:"partial,omitempty"`

	// Ends is the last day on which Used counts.
	Ends period.Day `json:"-"`
	// unsure means that Used lacks more than the last days that a vendor has yet to publish, which are projected.
	unsure bool
}

// Percent is the share that is used, without a float's error. Any use of a limit of 0 is infinite.
func (l Limit) Percent() float64 {
	if l.Used.Float() <= 0 {
		return 0
	}
	return math.Round(1e10*l.Used.Float()/l.Limit.Float()) / 1e8
}

// Projectable reports whether Projected can be relied on.
func (l Limit) Projectable() bool { return !l.unsure && !l.Projected.IsZero() }

// against fills in what is used of a limit, today included, and where that is heading. A day in the past is an estimate.
func (o outlook) against(l Limit, today period.Day, metric fact.Metric, project bool) Limit {
	l.Used = metric.Number(o.used + o.today)
	if model, ok := o.forecast(today); ok && project {
		model = model.AtLeast(today, metric.Number(o.today).Float())
		l.Projected = fact.Estimate(model.Projected, l.Used)
		l.ExceedsOn, _ = model.Exceeds(l.Limit.Float())
	}
	switch {
	case l.Used.Float() > l.Limit.Float():
		l.ExceedsOn = min(cmp.Or(l.ExceedsOn, today), today)
	case l.ExceedsOn != 0:
		l.ExceedsOn = max(l.ExceedsOn, today)
	}
	return l
}

// judged fills in the share and the status.
func (l Limit) judged() Limit {
	percent := l.Percent()
	if math.IsInf(percent, 0) {
		l.UsedPercent = fact.Whole(100)
	} else if !l.Used.IsZero() {
		l.UsedPercent = fact.Rounded(percent, 2)
	}
	switch {
	case percent >= 100:
		l.Status = UsedUp
	case l.ExceedsOn != 0:
		l.Status = HeadingOver
	case percent >= NearPercent:
		l.Status = Near
	case !l.Projectable():
		l.Status = Unknown
	default:
		l.Status = OnTrack
	}
	return l
}

// Budgets holds the budgets file against spend, and each vendor's caps and plan against its own figures.
func (s *Service) Budgets(ctx context.Context, q BudgetsQuestion) (*Budgets, error) {
	sc, err := s.begin(ctx, VendorArgs{}, false, false)
	if err != nil {
		return nil, err
	}
	ctx = period.WithToday(ctx, sc.today)
	lookups := []func(*Budgets) error{func(part *Budgets) error { return s.fileLimits(ctx, q, part) }}
	for _, a := range sc.accounts {
		if a.Budgets != nil && q.wants(VendorCap) {
			lookups = append(lookups, func(part *Budgets) error { return s.capLimits(ctx, sc, a, part) })
		}
		if a.Allowance != nil && q.wants(VendorPlan) {
			lookups = append(lookups, func(part *Budgets) error { return s.planLimit(ctx, sc, a, part) })
		}
	}
	parts, err := tryEach(lookups, func(look func(*Budgets) error) (*Budgets, error) {
		part := &Budgets{}
		return part, look(part)
	})
	if err != nil {
		return nil, err
	}
	b := &Budgets{Envelope: answer.New(sc.today), Month: sc.today.Month()}
	for _, part := range parts {
		b.All, b.Gaps = append(b.All, part.All...), append(b.Gaps, part.Gaps...)
		b.restOn(part.Envelope)
	}
	b.Complete = len(b.Gaps) == 0 && !slices.ContainsFunc(b.Sources, answer.Source.Lacking)

	b.All = slices.DeleteFunc(b.All, func(l Limit) bool { return !q.wants(l.Kind) })
	slices.SortStableFunc(b.All, func(x, y Limit) int {
		return cmp.Or(cmp.Compare(y.Percent(), x.Percent()), cmp.Compare(x.Kind, y.Kind), cmp.Compare(x.Name, y.Name))
	})
	if len(b.All) == 0 && !b.Complete && len(b.Sources) > 0 && b.Err() != nil {
		return nil, b.Err()
	}
	if len(b.All) > 0 && math.IsInf(b.All[0].Percent(), 0) {
		b.Note("Any use of a limit of 0 is shown as 100%.")
	}
	b.Listing.Add(q.Resolved(), b.All, len(b.All))
	return b, nil
}

// restOn takes in the sources and notes of another lookup, keeping one source for each vendor.
func (b *Budgets) restOn(e answer.Envelope) {
	b.Sources = onePerVendor(slices.Concat(b.Sources, e.Sources))
	for _, note := range e.Notes {
		b.Note(note)
	}
}

// lack records a gap that no source tells of.
func (b *Budgets) lack(subject, detail string) {
	b.Gaps = append(b.Gaps, Gap{subject, detail})
	b.Note(detail)
}

func gapsOf(sources ...answer.Source) (gaps []Gap) {
	for _, s := range sources {
		if s.Lacking() {
			gaps = append(gaps, Gap{s.Vendor, s.Vendor + ": " + s.Detail})
		}
	}
	return gaps
}
