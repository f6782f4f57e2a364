// Package identity owns who is behind a vendor's id: the names that each id has had, and which of them is the latest.
package identity

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// Dataset is what an account's History is stored under. It is kept as a block of facts, so that backups, adoption and
// forgetting reach it as they do any other.
const Dataset = "names"

// seenOn is the column of a stored History's days, kept as their numbers.
const seenOn fact.Metric = "name_seen_on"

// Sighting says that an id went by a name on a day.
type Sighting struct {
	ID, Name string
	Day      period.Day
}

// standing puts an address above a login, and that above the bare id, which is all that is left of a deleted account.
func (s Sighting) standing() int {
	switch {
	case strings.Contains(s.Name, "@"):
		return 2
	case s.Name != s.ID:
		return 1
	}
	return 0
}

// supersedes lets the sighting that is made later win a tie.
func (s Sighting) supersedes(earlier Sighting) bool {
	return cmp.Or(cmp.Compare(s.standing(), earlier.standing()), cmp.Compare(s.Day, earlier.Day)) >= 0
}

// IsHistory reports whether a block is a stored History, in which an id may stand beside several names.
func IsHistory(b *fact.Block) bool { return b.Values[seenOn] != nil }

// SightingsIn returns who a block of that day names. An id that stands beside two names in one block of usage is no
// one person's, and is left out.
func SightingsIn(b *fact.Block, day period.Day) []Sighting {
	ids := b.Names.Of(fact.UserID)
	users := b.Names.Of(fact.User)
	var sightings []Sighting
	if IsHistory(b) {
		for row, id := range b.Labels[fact.UserID] {
			sightings = append(sightings, Sighting{ids[id], users[b.Labels[fact.User][row]], period.Day(b.Values[seenOn][row] / fact.Million)})
		}
		return slices.DeleteFunc(sightings, Sighting.anonymous)
	}
	places := map[string]int{}
	shared := map[string]bool{}
	for row, id := range b.Labels[fact.UserID] {
		s := Sighting{ids[id], users[b.Labels[fact.User][row]], day}
		switch place, met := places[s.ID]; {
		case s.anonymous():
		case !met:
			places[s.ID] = len(sightings)
			sightings = append(sightings, s)
		case sightings[place].Name == s.ID:
			sightings[place] = s
		case s.Name != s.ID && !strings.EqualFold(s.Name, sightings[place].Name):
			shared[s.ID] = true
		}
	}
	return slices.DeleteFunc(sightings, func(s Sighting) bool { return shared[s.ID] })
}

func (s Sighting) anonymous() bool { return s.ID == fact.Unknown || s.Name == fact.Unknown }

// History is the names that an account's ids have had. It is immutable, and the zero History is empty.
type History struct {
	// names has each id's names once, with its latest last.
	names map[string][]Sighting
	// renamed lists the ids that have had several, in order.
	renamed []string
	// inUse has those of their former names, in lower case, that are now the latest of some other id.
	inUse map[string]bool
}

// Adds reports whether a sighting brings a new name, or makes a known one the latest again.
func (h *History) Adds(s Sighting) bool {
	names := h.names[s.ID]
	place := slices.IndexFunc(names, s.sameName)
	return place < 0 || place < len(names)-1 && s.supersedes(names[len(names)-1])
}

func (s Sighting) sameName(other Sighting) bool { return strings.EqualFold(s.Name, other.Name) }

// With returns the history after some more sightings.
func (h *History) With(sightings []Sighting) *History {
	next := &History{names: make(map[string][]Sighting, max(len(h.names), len(sightings)))}
	maps.Copy(next.names, h.names)
	for _, s := range sightings {
		if !next.Adds(s) {
			continue
		}
		names := slices.DeleteFunc(slices.Clone(next.names[s.ID]), s.sameName)
		place := len(names)
		for place > 0 && !s.supersedes(names[place-1]) {
			place--
		}
		next.names[s.ID] = slices.Insert(names, place, s)
	}
	next.findRenamed()
	return next
}

func (h *History) findRenamed() {
	former := map[string]bool{}
	for id, names := range h.names {
		if len(names) > 1 {
			h.renamed = append(h.renamed, id)
		}
		for _, s := range names[:len(names)-1] {
			former[strings.ToLower(s.Name)] = true
		}
	}
	if len(h.renamed) == 0 {
		return
	}
	slices.Sort(h.renamed)
	h.inUse = map[string]bool{}
	for _, names := range h.names {
		if latest := strings.ToLower(names[len(names)-1].Name); former[latest] {
			h.inUse[latest] = true
		}
	}
}

// Latest returns an id's latest name, or "" if it has not been seen.
func (h *History) Latest(id string) string {
	if names := h.names[id]; len(names) > 0 {
		return names[len(names)-1].Name
	}
	return ""
}

// HasRenames reports whether any id has had more than one name.
func (h *History) HasRenames() bool { return len(h.renamed) > 0 }

// Encode returns the history as a stored block, which SightingsIn reads.
func (h *History) Encode() ([]byte, error) {
	shape := fact.Shape{Dimensions: []fact.Dimension{fact.User, fact.UserID}, Metrics: []fact.Metric{seenOn}}
	out := fact.NewBuilder(shape, period.Range{})
	for _, id := range slices.Sorted(maps.Keys(h.names)) {
		for _, s := range h.names[id] {
			if err := out.Add(0, []string{s.Name, id}, fact.Whole(int64(s.Day))); err != nil {
				return nil, err
			}
		}
	}
	return out.Finish()[0].Data, nil
}
