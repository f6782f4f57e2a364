package chart

import (
	"image/color"
	"strings"
)

const (
	barHeight       = 17
	referenceHeight = 3
	maxNameWidth    = 260
)

// widestName measures the names of all ranked panels, so that their bars start in line.
func widestName(cv *canvas, panels []Panel) float64 {
	var widest float64
	for _, p := range panels {
		if p.Kind != Ranked {
			continue
		}
		for _, name := range p.Labels {
			widest = max(widest, labelStyle.width(cv.fit(name, maxNameWidth, labelStyle)))
		}
	}
	return widest
}

// drawRanked paints a row for each label: the name, a bar, and its total. A reference is a thin bar beneath.
func drawRanked(cv *canvas, p Panel, colors []color.RGBA, nameWidth, y float64) float64 {
	var captionWidth float64
	for i := range p.Labels {
		value, remark := caption(p, i)
		captionWidth = max(captionWidth, labelStyle.width(value)+noteStyle.width(remark))
	}
	left := leftEdge + nameWidth + 10
	right := rightEdge - min(captionWidth, fullWidth/2) - 14
	low, high := p.extent()
	if low == high {
		high = 1
	}
	xOf := func(v float64) float64 { return left + (v-low)/(high-low)*(right-left) }

	top := y
	for i, name := range p.Labels {
		y += 4
		middle := y + barHeight/2.0
		end := xOf(0)
		cv.text(cv.fit(name, maxNameWidth, labelStyle), point{left - 10, middle}, alignRight, labelStyle)
		segments, _ := p.bar(i)
		for _, part := range segments {
			b := box{xOf(part.low), y, xOf(part.high), y + barHeight}
			drawSegment(cv, b, colors[part.series], p.completeness(i))
			end = max(end, b.right)
		}
		value, remark := caption(p, i)
		if value != "" {
			end += 6 + cv.text(value, point{end + 6, middle}, alignLeft, labelStyle)
		}
		cv.text(remark, point{end + 7, middle}, alignLeft, noteStyle)
		y += barHeight

		for n, s := range p.Series {
			if !s.Reference {
				continue
			}
			if v := s.Values[i]; v != nil && *v != 0 {
				cv.fill(box{xOf(0), y + 2, xOf(*v), y + 2 + referenceHeight}, colors[n])
			}
			y += 3 + referenceHeight
		}
		y += 3
	}
	cv.fill(box{xOf(0) - 1, top, xOf(0) - 1, y}, mutedGrey)
	return y
}

// caption returns what stands after a bar: its total, and in smaller print what qualifies it.
func caption(p Panel, i int) (value, remark string) {
	_, total := p.bar(i)
	value = formatValue(total, p.Unit)
	var remarks []string
	switch p.completeness(i) {
	case missing:
		value = ""
		remarks = []string{"no data"}
	case incomplete:
		remarks = []string{"incomplete"}
	case whole:
	}
	for _, s := range p.Series {
		if v := s.Values[i]; s.Reference && v != nil {
			remarks = append(remarks, "was "+formatValue(*v, p.Unit))
		}
	}
	return value, strings.Join(remarks, ", ")
}

func drawSegment(cv *canvas, b box, c color.RGBA, known completeness) {
	cv.fill(b, c)
	if known == incomplete {
		cv.hatch(b, paper)
	}
}
