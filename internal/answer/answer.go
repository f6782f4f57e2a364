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

// statuses runs from best to worst. Unavailable is last, as Unsupported would hide that something is lacking.
var statuses = []Status{OK, Stale, Partial, Unsupported, Unavailable}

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
	// Early marks a Partial source that has nothing, since none of the days is published yet.
	Early bool `json:"-"`
}

// SourceOf returns what a result says of a coverage.
func SourceOf(c coverage.Coverage) Source {
	return Source{
		Vendor: c.Source, Status: statusOf(c), FetchedAt: c.FetchedAt, FinalThrough: c.FinalThrough,
		Detail: c.Detail, RetryAfterSeconds: c.RetryAfterSeconds, Early: statusOf(c) == Partial && !c.HasData(),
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

// HasData reports whether the vendor contributes anything.
func (s Source) HasData() bool { return s.Whole() || s.Status == Partial && !s.Early }

// Whole reports whether the vendor covers the whole period.
func (s Source) Whole() bool { return s.Status == OK || s.Status == Stale }

// Lacking reports whether the vendor ought to have given more.
func (s Source) Lacking() bool { return s.Status == Partial || s.Status == Unavailable }

// And combines two lookups at one vendor into its part in an answer that uses both.
func (s Source) And(other Source) Source {
	switch {
	case s.Status == "":
		return other
	case other.Status == "":
		return s
	}
	both := s
	both.Early = (s.Early || other.Early) && !s.HasData() && !other.HasData()
	both.Status = statuses[max(slices.Index(statuses, s.Status), slices.Index(statuses, other.Status))]
	if s.HasData() != other.HasData() {
		both.Status = Partial
	}
	if s.FetchedAt.IsZero() || !other.FetchedAt.IsZero() && other.FetchedAt.Before(s.FetchedAt) {
		both.FetchedAt = other.FetchedAt
	}
	if s.FinalThrough == 0 || other.FinalThrough != 0 && other.FinalThrough < s.FinalThrough {
		both.FinalThrough = other.FinalThrough
	}
	// Two reasons are enough to act on, and keep the result small.
	if !strings.Contains(s.Detail, other.Detail) && (len(s.Detail) < 250 || both.Status != s.Status) {
		both.Detail = strings.TrimSpace(s.Detail + " " + other.Detail)
	}
	both.RetryAfterSeconds = max(s.RetryAfterSeconds, other.RetryAfterSeconds)
	return both
}

// Envelope is the fields that every result has.
type Envelope struct {
	Today    period.Day `json:"today"`
	Complete bool       `json:"complete"`
	Sources  []Source   `json:"sources"`
	Notes    []string   `json:"notes"`
}

// New returns the envelope of an answer from those sources.
func New(today period.Day, sources ...Source) Envelope {
	return Envelope{
		Today: today, Complete: !slices.ContainsFunc(sources, Source.Lacking),
		Sources: append([]Source{}, sources...), Notes: []string{},
	}
}

// Combine folds a further lookup into the ith source, and keeps Complete in step.
func (e *Envelope) Combine(i int, other Source) {
	e.Sources[i] = e.Sources[i].And(other)
	e.Complete = !slices.ContainsFunc(e.Sources, Source.Lacking)
}

// Note adds a caveat, unless it is empty or there already.
func (e *Envelope) Note(note string) {
	if note != "" && !slices.Contains(e.Notes, note) {
		e.Notes = append(e.Notes, note)
	}
}

// Notef is Note with formatting.
func (e *Envelope) Notef(format string, args ...any) { e.Note(fmt.Sprintf(format, args...)) }

// Err says in words why there is no answer, or is nil if some source has data.
func (e *Envelope) Err() error {
	if slices.ContainsFunc(e.Sources, Source.HasData) {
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
