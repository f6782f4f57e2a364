package usage

import (
	"context"
	"fmt"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
)

// This file and notes_money.go have the notes that keep a right figure from being misread. None of them names a person.

// Envelope returns that of an answer from some facts, with the notes that come with them.
func (s Scope) Envelope(all []Facts) answer.Envelope {
	e := answer.New(s.Today, CoverageOf(all).Merged()...)
	e.Note(s.People.Caveat())
	NoteVendors(&e, all)
	NoteMoney(&e, all)
	return e
}

// NoteVendors adds what the facts say of themselves.
func NoteVendors(e *answer.Envelope, all []Facts) {
	NoteSilences(e, CoverageOf(all))
	for _, f := range all {
		if f.HasData() {
			e.Note(f.Notes...)
		}
	}
}

// UnlistedTally tells the usage of those whom the people file has from that of the others.
type UnlistedTally struct{ Tally }

// NewUnlistedTally returns an empty one.
func (s Scope) NewUnlistedTally(metric fact.Metric, filters ...*Filter) UnlistedTally {
	t := s.NewTally(metric, []fact.Dimension{listed}, filters...)
	t.ByUnit()
	return UnlistedTally{t}
}

// Note says how much of the usage has no team because the people file does not know its user.
func (t UnlistedTally) Note(e *answer.Envelope) {
	var shares []string
	for group := range t.Len() {
		unit := t.Key(group).Unit
		value := t.Value(group)
		total := t.Total(unit)
		if t.Label(group, listed) != unlisted || value <= 0 || total <= 0 {
			continue
		}
		if t.Metric != fact.Credits {
			unit = string(t.Metric)
		}
		shares = append(shares, fmt.Sprintf("%.1f%% of %s", max(0.1, 100*float64(value)/float64(total)), unit))
	}
	if len(shares) > 0 {
		e.Notef("Users missing from the people file have %s, under %s.", plain.And(shares), people.NoTeam)
	}
}

// NoteUnlisted is that note, for facts that are not being summed for another reason.
func (s Scope) NoteUnlisted(ctx context.Context, e *answer.Envelope, metric fact.Metric, all []Facts) error {
	t := s.NewUnlistedTally(metric)
	if err := t.Add(ctx, all); err != nil {
		return err
	}
	t.Note(e)
	return nil
}
