// Package answer owns what every result says about itself: which vendors it rests on, and how far it can be trusted.
package answer

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// Status is how well one vendor answered.
type Status string

// The statuses.
const (
	// OK is the whole period, within the vendor's cadence.
	OK Status = "ok"
	// Stale is the whole period, from an older copy.
	Stale Status = "stale"
	// Partial lacks some of the period.
	Partial Status = "partial"
	// Unavailable has nothing.
	Unavailable Status = "unavailable"
	// Unsupported means that the vendor cannot answer such a question at all.
	Unsupported Status = "unsupported"
)

// Source is one vendor's part in an answer.
type Source struct {
	Vendor    string    `json:"vendor"`
	Status    Status    `json:"status"`
	FetchedAt time.Time `json:"fetched_at,omitzero"`
	// FinalThrough is the last day that is no longer open. The vendor may still change the days after it.
	FinalThrough period.Day `json:"final_through,omitzero"`
	// Detail says why the status is not OK, and what to do.
	Detail            string `json:"detail,omitempty"`
	RetryAfterSeconds int    `json:"retry_after_seconds,omitempty"`
}

// SourceOf returns what a result says of a coverage.
func SourceOf(c coverage.Coverage) Source {
	return Source{
		Vendor: c.Source, Status: statusOf(c), FetchedAt: c.FetchedAt, FinalThrough: c.FinalThrough,
		Detail: c.Detail, RetryAfterSeconds: c.RetryAfterSeconds,
	}
}

func statusOf(c coverage.Coverage) Status {
	switch {
	case c.IsUnsupported():
		return Unsupported
	case !c.HasData() && c.Has(coverage.Missing|coverage.LeftOut):
		return Unavailable
	case c.IsLacking():
		return Partial // days that a vendor has yet to publish are no failure, even if they are all the days
	case c.Has(coverage.Stale):
		return Stale
	}
	return OK
}

// Envelope is the fields that every result has.
type Envelope struct {
	Today    period.Day `json:"today"`
	Complete bool       `json:"complete"`
	Sources  []Source   `json:"sources"`
	Notes    []string   `json:"notes"`

	// Coverage is what Complete and Sources follow from.
	Coverage coverage.List `json:"-"`
}

// New returns the envelope of an answer from some sources.
func New(today period.Day, sources ...coverage.Coverage) Envelope {
	e := Envelope{Today: today, Notes: []string{}}
	e.Cover(sources)
	return e
}

// Cover replaces what the answer says of its sources.
func (e *Envelope) Cover(sources coverage.List) {
	e.Coverage = sources
	e.Complete = !slices.ContainsFunc(sources, coverage.Coverage.IsLacking)
	e.Sources = make([]Source, len(sources))
	for i, c := range sources {
		e.Sources[i] = SourceOf(c)
	}
}

// Include takes in further lookups, each beside those of its source.
func (e *Envelope) Include(more ...coverage.Coverage) {
	e.Cover(slices.Concat(e.Coverage, more).Merged())
}

// Note adds caveats, but none that is empty or there already.
func (e *Envelope) Note(notes ...string) {
	for _, note := range notes {
		if note != "" && !slices.Contains(e.Notes, note) {
			e.Notes = append(e.Notes, note)
		}
	}
}

// Notef is Note with formatting.
func (e *Envelope) Notef(format string, args ...any) { e.Note(fmt.Sprintf(format, args...)) }

// Err says in words why there is no answer, or is nil if some source has data.
func (e *Envelope) Err() error {
	if slices.ContainsFunc(e.Coverage, coverage.Coverage.HasData) {
		return nil
	}
	return &Unanswered{*e}
}

// Unanswered is the error of an answer for which no source has data.
type Unanswered struct{ Envelope Envelope }

func (u *Unanswered) Error() string {
	if len(u.Envelope.Sources) == 1 {
		return u.Envelope.Caveats()[0]
	}
	return "no vendor could answer:\n- " + strings.Join(u.Envelope.Caveats(), "\n- ")
}

// Caveats gives a line for each source that is not OK, the gaps first. Sources with one reason share a line.
func (e *Envelope) Caveats() []string {
	var lines []string
	for _, status := range []Status{Unavailable, Partial, Stale, Unsupported} {
		var details []string
		vendors := map[string][]string{}
		for _, s := range e.Sources {
			if s.Status != status {
				continue
			}
			if vendors[s.Detail] == nil {
				details = append(details, s.Detail)
			}
			vendors[s.Detail] = append(vendors[s.Detail], s.Vendor)
		}
		for _, detail := range details {
			lines = append(lines, strings.Join(vendors[detail], ", ")+" ("+string(status)+"): "+detail)
		}
	}
	return lines
}

// Sentence ends a message with a full stop.
func Sentence(message string) string {
	if message == "" || strings.HasSuffix(message, ".") {
		return message
	}
	return message + "."
}
