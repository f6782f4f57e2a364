package usage

import (
	"cmp"
	"slices"
	"sync"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/engine"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/family"
)

// The dimensions that follow from those that facts carry. listed is whether the people file has the user.
const (
	team        fact.Dimension = "team"
	listed      fact.Dimension = "listed"
	modelFamily fact.Dimension = "model_family"
)

// charge splits spend_usd, and follows from no column.
const charge fact.Dimension = "charge"

const unlisted = "unlisted"

// storedAs returns the column that a dimension follows from.
func storedAs(d fact.Dimension) fact.Dimension {
	switch d {
	case team, listed:
		return fact.User
	case modelFamily:
		return fact.Model
	}
	return d
}

// stored returns the columns that some dimensions follow from, in order.
func stored(dimensions []fact.Dimension) (columns []fact.Dimension) {
	for _, d := range dimensions {
		columns = append(columns, storedAs(d))
	}
	slices.Sort(columns)
	return slices.Compact(columns)
}

// labelling is every dimension, under one version of the people file.
type labelling struct {
	directory  *people.Directory
	dimensions map[fact.Dimension]*engine.Dimension
	// masks returns what members get instead.
	masks func() *masks
}

func newLabelling(d *people.Directory) labelling {
	l := labelling{directory: d, dimensions: map[fact.Dimension]*engine.Dimension{}}
	l.masks = sync.OnceValue(func() *masks { return newMasks(l) })
	add := func(name fact.Dimension, derive func(string) string) {
		l.dimensions[name] = engine.NewDimension(name, storedAs(name), derive)
	}
	for _, name := range fact.Dimensions {
		add(name, func(label string) string { return label })
	}
	add(charge, nil)
	add(modelFamily, family.Of)
	add(fact.User, func(account string) string { return d.User(account) })
	add(listed, func(account string) string {
		if _, ok := d.Lookup(account); ok {
			return string(listed)
		}
		return unlisted
	})
	add(team, func(account string) string {
		person, _ := d.Lookup(account)
		return cmp.Or(person.Team, people.NoTeam)
	})
	return l
}

// labelling returns the one for a directory. Two are kept: that for no directory, and the latest.
func (s *Service) labelling(d *people.Directory) labelling {
	s.mu.Lock()
	defer s.mu.Unlock()
	if i := slices.IndexFunc(s.labellings, func(l labelling) bool { return l.directory == d }); i >= 0 {
		return s.labellings[i]
	}
	l := newLabelling(d)
	s.labellings = append(slices.DeleteFunc(s.labellings, func(old labelling) bool { return old.directory != nil && d != nil }), l)
	return l
}

// IsPlaceholder reports whether a label stands for what has no name of its own, and so can win no ranking.
func IsPlaceholder(label string) bool {
	placeholders := []string{fact.Unknown, unallocated, people.NoTeam, smallTeams, personalLabel, pooled[fact.Project], pooled[fact.Agent]}
	return slices.Contains(placeholders, label)
}
