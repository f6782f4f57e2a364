package engine

import (
	"cmp"
	"slices"
)

// Entry is a group with what it is ordered by.
type Entry struct {
	Group, Bucket int32
	Value         int64
}

// First returns the first n entries by bucket, then by value, then by label. It reorders entries.
func (t *Table) First(entries []Entry, n int, ascending bool) []Entry {
	compare := func(a, b Entry) int {
		switch {
		case a.Bucket != b.Bucket:
			return cmp.Compare(a.Bucket, b.Bucket)
		case a.Value != b.Value && ascending:
			return cmp.Compare(a.Value, b.Value)
		case a.Value != b.Value:
			return cmp.Compare(b.Value, a.Value)
		}
		for _, d := range slices.Backward(t.by) {
			if order := cmp.Compare(t.Label(int(a.Group), d.name), t.Label(int(b.Group), d.name)); order != 0 {
				return order
			}
		}
		return cmp.Compare(t.Key(int(a.Group)).Source, t.Key(int(b.Group)).Source)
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
			best = append(best, e)
			if len(best) == 2*n {
				slices.SortFunc(best, compare)
				best = best[:n]
			}
		}
	}
	slices.SortFunc(best, compare)
	return best[:n]
}

// Series is the figures of the groups that differ only in their bucket. Group is one of them.
type Series struct {
	Group  int
	Values []int64
}

// Series lays the measure out over so many buckets.
func (m *Measure) Series(buckets int) []Series {
	t := m.table
	// A key stands for its series by the first key that differs from it only in the bucket.
	numbers := make([]uint32, len(t.keys))
	for i, key := range t.keys {
		numbers[i] = uint32(slices.IndexFunc(t.keys, func(k Key) bool { return k.Source == key.Source && k.Unit == key.Unit }))
	}
	for i, l := range t.levels {
		var merged level
		parents := numbers
		numbers = make([]uint32, len(l.parent))
		for group, parent := range l.parent {
			numbers[group] = merged.group(parents[parent], l.label[group], len(t.labels[i]))
		}
	}
	var all []Series
	for group, n := range numbers {
		all = grown(all, int(n)+1)
		if all[n].Values == nil {
			all[n] = Series{group, make([]int64, buckets)}
		}
		all[n].Values[t.Key(group).Bucket] += m.Value(group)
	}
	return slices.DeleteFunc(all, func(s Series) bool { return s.Values == nil })
}
