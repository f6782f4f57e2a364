// Package chart owns the description of a chart and its picture as a PNG.
// The chart page draws the same description, which it receives as JSON.
package chart

import (
	"fmt"
	"math"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// MetaKey is the key in a tool result's _meta that holds the Chart, for the page.
const MetaKey = "analytics/chart"

// The most that one picture holds.
const (
	maxPanels = 6
	maxBars   = 50
	maxTimes  = period.MaxDays
	maxSeries = 9
)

// Kind is how a panel draws its series.
type Kind string

// The kinds of panel.
const (
	Ranked  Kind = "ranked"  // horizontal bars in the order of the labels; several series are stacked
	Lines   Kind = "lines"   // a line over time for each series
	Stacked Kind = "stacked" // stacked bars over time
)

// Chart is one or more panels under a title. Its text may come from vendors, and is never read as markup.
type Chart struct {
	Title   string   `json:"title"`
	Dates   string   `json:"dates"`
	Demo    bool     `json:"demo"`
	Caveats []string `json:"caveats"`
	Panels  []Panel  `json:"panels"`
}

// Panel is the series that share a unit, and so an axis.
type Panel struct {
	Title string `json:"title"`
	Unit  string `json:"unit"`
	Kind  Kind   `json:"kind"`
	// Labels are names, or times as YYYY-MM-DD or YYYY-MM. Times are spaced evenly, so a missing one must be listed too.
	Labels []string `json:"labels"`
	Series []Series `json:"series"`
	// Incomplete holds the positions whose values lack some days or a vendor. They are drawn, but marked.
	Incomplete []int `json:"incomplete,omitempty"`
}

// Series is one value for each of a panel's labels.
type Series struct {
	Name string `json:"name"`
	// Values holds nil where the value is not known. A value known to be nothing is 0.
	Values []*float64 `json:"values"`
	// Muted draws the series in grey, as for "other".
	Muted bool `json:"muted,omitempty"`
	// Reference keeps the series out of stacks and totals, as for the previous period.
	Reference bool `json:"reference,omitempty"`
}

func (c Chart) check() error {
	if len(c.Panels) > maxPanels {
		return fmt.Errorf("a chart holds at most %d panels, not %d: ask about fewer vendors", maxPanels, len(c.Panels))
	}
	for _, p := range c.Panels {
		if err := p.check(); err != nil {
			return fmt.Errorf("panel %q: %w", p.Title, err)
		}
	}
	return nil
}

func (p Panel) check() error {
	maxLabels := maxTimes
	if p.Kind == Ranked {
		maxLabels = maxBars
	}
	switch {
	case p.empty():
		return nil
	case p.Kind != Ranked && p.Kind != Lines && p.Kind != Stacked:
		return fmt.Errorf("kind %q is not %s, %s or %s", p.Kind, Ranked, Lines, Stacked)
	case len(p.Labels) > maxLabels:
		return fmt.Errorf("at most %d labels fit, not %d: ask for fewer rows", maxLabels, len(p.Labels))
	case len(p.Series) > maxSeries:
		return fmt.Errorf("at most %d series fit, not %d: fold the smallest into one", maxSeries, len(p.Series))
	}
	for _, s := range p.Series {
		if len(s.Values) != len(p.Labels) {
			return fmt.Errorf("series %q has %d values for %d labels: give nil for a missing one", s.Name, len(s.Values), len(p.Labels))
		}
		for i, v := range s.Values {
			if v != nil && (math.IsNaN(*v) || math.IsInf(*v, 0)) {
				return fmt.Errorf("series %q is %v at %q: give a number, or nil", s.Name, *v, p.Labels[i])
			}
		}
	}
	return nil
}

func (p Panel) empty() bool { return len(p.Labels) == 0 || len(p.Series) == 0 }

// stacks reports whether the series is drawn as a part of a bar.
func (p Panel) stacks(s Series) bool { return p.Kind != Lines && !s.Reference }

// completeness is how much is known at one position.
type completeness int

const (
	whole completeness = iota
	incomplete
	missing
)

// completeness counts a bar that lacks one of its parts as incomplete, since it would otherwise just look short.
// A line shows its own gap.
func (p Panel) completeness(i int) completeness {
	var known, unknown bool
	for _, s := range p.Series {
		if !s.Reference {
			known = known || s.Values[i] != nil
			unknown = unknown || s.Values[i] == nil
		}
	}
	switch {
	case !known:
		return missing
	case unknown && p.Kind != Lines, slices.Contains(p.Incomplete, i):
		return incomplete
	}
	return whole
}

func (p Panel) has(want completeness) bool {
	for i := range p.Labels {
		if p.completeness(i) == want {
			return true
		}
	}
	return false
}

// segment is one series' part of a bar, from low to high.
type segment struct {
	series    int
	low, high float64
}

// bar stacks the values at a position outwards from zero, and adds them up.
func (p Panel) bar(i int) (segments []segment, total float64) {
	var below, above float64
	for n, s := range p.Series {
		if !p.stacks(s) || s.Values[i] == nil {
			continue
		}
		switch v := *s.Values[i]; {
		case v > 0:
			segments = append(segments, segment{n, above, above + v})
			above += v
		case v < 0:
			segments = append(segments, segment{n, below + v, below})
			below += v
		}
	}
	return segments, below + above
}

// extent returns the range that holds zero and all that is drawn.
func (p Panel) extent() (low, high float64) {
	for i := range p.Labels {
		segments, _ := p.bar(i)
		for _, part := range segments {
			low = min(low, part.low)
			high = max(high, part.high)
		}
		for _, s := range p.Series {
			if v := s.Values[i]; v != nil {
				low = min(low, *v)
				high = max(high, *v)
			}
		}
	}
	return low, high
}
