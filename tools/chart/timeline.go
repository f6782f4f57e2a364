package chart

import (
	"image/color"
	"slices"
)

const (
	plotHeight  = 220
	minTickGap  = 54
	maxBarWidth = 64
	minGapWidth = 6 // so that one missing day shows among hundreds
)

// plot places values and positions in the area of a panel over time. Each position has a slot of equal width.
type plot struct {
	box
	slot      float64
	low, high float64
}

func (a plot) x(position float64) float64 { return a.left + (position+0.5)*a.slot }

func (a plot) y(v float64) float64 { return a.bottom - (v-a.low)/(a.high-a.low)*(a.bottom-a.top) }

func drawTimeline(cv *canvas, p Panel, colors []color.RGBA, y float64) float64 {
	low, high := p.extent()
	values := valueTicks(low, high, p.Unit)
	gutter := 44.0 // enough for most axes, so that panels line up
	for _, t := range values {
		gutter = max(gutter, min(noteStyle.width(t.text), fullWidth/2))
	}
	area := plot{box: box{leftEdge + gutter + 8, y, rightEdge, y + plotHeight}, low: values[0].at, high: values[len(values)-1].at}
	area.slot = (area.right - area.left) / float64(len(p.Labels))

	drawGaps(cv, p, area)
	for _, t := range values {
		cv.rule(area.left, area.right, area.y(t.at), gridGrey)
		cv.text(t.text, point{area.left - 8, area.y(t.at)}, alignRight, noteStyle)
	}
	cv.rule(area.left, area.right, area.y(0), mutedGrey)
	drawBars(cv, p, colors, area)
	// Backwards, so that the first series lies on top.
	for n, s := range slices.Backward(p.Series) {
		if !p.stacks(s) {
			drawLine(cv, p, s, colors[n], area)
		}
	}

	for _, t := range timeTicks(p.Labels, minTickGap/area.slot) {
		x := area.x(t.at)
		cv.fill(box{x, area.bottom, x, area.bottom + 5}, mutedGrey)
		cv.text(cv.fit(t.text, minTickGap-4, noteStyle), point{x, area.bottom + 15}, alignCentre, noteStyle)
		cv.text(t.year, point{x, area.bottom + 30}, alignCentre, noteStyle)
	}
	return area.bottom + 36
}

// drawGaps marks the ground behind each run of positions that are missing or incomplete.
func drawGaps(cv *canvas, p Panel, area plot) {
	for start, end := 0, 0; start < len(p.Labels); start = end {
		known := p.completeness(start)
		for end < len(p.Labels) && p.completeness(end) == known {
			end++
		}
		left := area.x(float64(start) - 0.5)
		right := area.x(float64(end) - 0.5)
		spread := max(0, minGapWidth-(right-left)) / 2
		drawGap(cv, box{left - spread, area.top, right + spread, area.bottom}, known)
	}
}

func drawGap(cv *canvas, b box, known completeness) {
	switch known {
	case missing:
		cv.hatch(b, hatchGrey)
	case incomplete:
		cv.fill(b, cautionGround)
	case whole:
	}
}

func drawBars(cv *canvas, p Panel, colors []color.RGBA, area plot) {
	for i := range p.Labels {
		left := area.x(float64(i) - 0.5)
		right := area.x(float64(i) + 0.5)
		if area.slot >= 4 { // narrower bars touch, or their gaps would shimmer
			inset := max(area.slot*0.12, (area.slot-maxBarWidth)/2)
			left += inset
			right -= inset
		}
		segments, _ := p.bar(i)
		for _, part := range segments {
			drawSegment(cv, box{left, area.y(part.high), right, area.y(part.low)}, colors[part.series], p.completeness(i))
		}
	}
}

// drawLine breaks the line at each missing value. A value gets a dot if it stands alone or there is room,
// and the dot is hollow if the value is incomplete.
func drawLine(cv *canvas, p Panel, s Series, c color.RGBA, area plot) {
	width := 2.2
	if s.Reference || area.slot < 4 {
		width = 1.4
	}
	for start := 0; start < len(s.Values); start++ {
		var run []point
		for i := start; i < len(s.Values) && s.Values[i] != nil; i++ {
			run = append(run, point{area.x(float64(i)), area.y(*s.Values[i])})
		}
		if len(run) > 1 {
			if p.Kind == Stacked && area.slot >= 4 { // a pale edge sets the line off from the bars
				cv.line(run, width+2, paper, false)
			}
			cv.line(run, width, c, s.Reference)
		}
		for i, at := range run {
			hollow := !s.Reference && area.slot >= 6 && p.completeness(start+i) == incomplete
			if hollow || len(run) == 1 || !s.Reference && area.slot >= 20 {
				cv.dot(at, width+1.2, c)
			}
			if hollow {
				cv.dot(at, width-0.4, paper)
			}
		}
		start += len(run)
	}
}
