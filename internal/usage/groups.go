package usage

import (
	"cmp"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
)

// This file reads a finished tally.

func (t *tally) len() int {
	if len(t.levels) == 0 {
		return len(t.roots)
	}
	return len(t.levels[len(t.levels)-1].parent)
}

func (t *tally) value(group int) int64 { return t.periods[current].values[group] }

func (t *tally) number(group int) fact.Number { return t.metric.Number(t.value(group)) }

func (t *tally) rootNumber(group int) int {
	for i := range slices.Backward(t.levels) {
		group = int(t.levels[i].parent[group])
	}
	return group
}

func (t *tally) rootOf(group int) root { return t.roots[t.rootNumber(group)] }

// label returns a group's label, or "" for a dimension that the tally is not grouped by.
func (t *tally) label(group int, d fact.Dimension) string {
	for i := range slices.Backward(t.levels) {
		if t.dimensions[i] != d {
			group = int(t.levels[i].parent[group])
			continue
		}
		switch label := t.levels[i].label[group]; d {
		case fact.User:
			return t.folding.users[label]
		case team:
			return t.folding.teams[label]
		default:
			return t.names.Of(d)[label]
		}
	}
	return ""
}

// lanes returns the lanes in the order in which they were first met.
func (t *tally) lanes() []lane {
	var lanes []lane
	for _, r := range t.roots {
		if !slices.Contains(lanes, r.lane) {
			lanes = append(lanes, r.lane)
		}
	}
	return lanes
}

// entry is a group with what it is ordered by.
type entry struct {
	group, bucket int32
	value         int64
}

// first returns the first n entries by time, then by value, then by label. It reorders entries.
func (t *tally) first(entries []entry, n int, ascending bool) []entry {
	compare := func(a, b entry) int {
		switch {
		case a.bucket != b.bucket:
			return cmp.Compare(a.bucket, b.bucket)
		case a.value != b.value && ascending:
			return cmp.Compare(a.value, b.value)
		case a.value != b.value:
			return cmp.Compare(b.value, a.value)
		}
		for _, d := range slices.Backward(t.dimensions) {
			if order := cmp.Compare(t.label(int(a.group), d), t.label(int(b.group), d)); order != 0 {
				return order
			}
		}
		return cmp.Compare(t.rootOf(int(a.group)).lane.vendor, t.rootOf(int(b.group)).lane.vendor)
	}
	if n >= len(entries)/2 {
		slices.SortFunc(entries, compare)
		return entries[:min(n, len(entries))]
	}
	// Most entries lose to the nth best so far in one comparison, which keeps a top ten linear in the rows.
	best, rest := entries[:n], entries[n:]
	slices.SortFunc(best, compare)
	for _, e := range rest {
		if compare(e, best[n-1]) < 0 {
			if best = append(best, e); len(best) == 2*n {
				slices.SortFunc(best, compare)
				best = best[:n]
			}
		}
	}
	slices.SortFunc(best, compare)
	return best[:n]
}

// seriesKey is whose a series is.
type seriesKey struct{ unit, team, user string }

// series lays the groups out over so many buckets, in one series for each unit, team and user.
func (t *tally) series(buckets int) (keys []seriesKey, values [][]int64) {
	index := map[seriesKey]int{}
	for group := range t.len() {
		root := t.rootOf(group)
		key := seriesKey{root.lane.unit, t.label(group, team), t.label(group, fact.User)}
		i, known := index[key]
		if !known {
			i, index[key] = len(keys), len(keys)
			keys, values = append(keys, key), append(values, make([]int64, buckets))
		}
		values[i][root.bucket] += t.value(group)
	}
	return keys, values
}
