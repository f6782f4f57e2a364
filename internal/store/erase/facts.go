package erase

import (
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/identity"
)

// Learn adds the ids that stand beside a forgotten user in a stored block. An id that also stands beside someone else
// is not one person's, and is left alone. From a history of names it learns all that a forgotten person has had.
func (l *List) Learn(vendor string, data []byte) error {
	block, err := fact.Decode(data, &fact.Names{})
	if err == nil {
		l.learn(vendor, block)
	}
	return err
}

func (l *List) learn(vendor string, block *fact.Block) {
	if identity.IsHistory(block) {
		l.learnHistory(vendor, identity.SightingsIn(block, 0))
		return
	}
	ids, users := block.Labels[fact.UserID], block.Labels[fact.User]
	if ids == nil || users == nil {
		return
	}
	idNames := block.Names.Of(fact.UserID)
	userNames := block.Names.Of(fact.User)
	forgotten := l.which(vendor, userNames)
	theirs := make([]bool, len(idNames))
	shared := make([]bool, len(idNames))
	for row, id := range ids {
		// A row without an address has its id, or nothing, in that place.
		user := userNames[users[row]]
		if forgotten[users[row]] {
			theirs[id] = true
		} else if user != idNames[id] && user != fact.Unknown {
			shared[id] = true
		}
	}
	for id, name := range idNames {
		if theirs[id] && !shared[id] && name != fact.Unknown {
			l.AddHash(hash(vendor, name))
		}
	}
}

// learnHistory leaves alone a name that somebody else has had too, as when a login has changed hands.
func (l *List) learnHistory(vendor string, sightings []identity.Sighting) {
	theirIDs := map[string]bool{}
	othersNames := map[string]bool{}
	for _, s := range sightings {
		theirIDs[s.ID] = theirIDs[s.ID] || l.Has(vendor, s.ID) || l.Has(vendor, s.Name)
	}
	for _, sighting := range sightings {
		if !theirIDs[sighting.ID] {
			othersNames[strings.ToLower(sighting.Name)] = true
		}
	}
	for _, sighting := range sightings {
		if !theirIDs[sighting.ID] {
			continue
		}
		l.AddHash(hash(vendor, sighting.ID))
		if !l.Has(vendor, sighting.Name) && !othersNames[strings.ToLower(sighting.Name)] {
			l.AddHash(hash(vendor, sighting.Name))
		}
	}
}

func (l *List) which(vendor string, labels []string) []bool {
	forgotten := make([]bool, len(labels))
	for i, label := range labels {
		forgotten[i] = l.Has(vendor, label)
	}
	return forgotten
}

// Block returns a stored block without the forgotten, and how many of its rows named one. It learns their ids as it goes.
func (l *List) Block(vendor string, data []byte) (erased []byte, rows int, err error) {
	if l.Len() == 0 {
		return data, 0, nil
	}
	block, err := fact.Decode(data, &fact.Names{})
	if err != nil {
		return nil, 0, err
	}
	l.learn(vendor, block)

	// A row is theirs by its user or id. Another's row may still mention them, as in a project or key named after its owner.
	theirs := make([]bool, block.Rows)
	mention := make([]bool, block.Rows)
	for dimension, column := range block.Labels {
		labels := block.Names.Of(dimension)
		if namesPerson(dimension) {
			mark(theirs, column, l.which(vendor, labels))
		}
		mark(mention, column, l.mentions(dimension, labels))
	}
	for row := range block.Rows {
		if theirs[row] || mention[row] {
			rows++
		}
	}
	if rows == 0 {
		return data, 0, nil
	}
	return block.Rewrite(func(dimension fact.Dimension, row int, label string) string {
		switch {
		case theirs[row] && namesPerson(dimension):
			return fact.Unknown
		case mention[row]:
			return l.Text(label)
		}
		return label
	}), rows, nil
}

func namesPerson(d fact.Dimension) bool { return d == fact.User || d == fact.UserID || d == fact.Login }

// mentions passes over users of one word, which are nearly all labels and name one person whole.
func (l *List) mentions(dimension fact.Dimension, labels []string) []bool {
	found := make([]bool, len(labels))
	for i, label := range labels {
		found[i] = (!namesPerson(dimension) || strings.ContainsAny(label, " :/(<")) && l.Text(label) != label
	}
	return found
}

// mark sets each row whose label is among those found.
func mark(rows []bool, column []uint32, found []bool) {
	for row, number := range column {
		rows[row] = rows[row] || found[number]
	}
}
