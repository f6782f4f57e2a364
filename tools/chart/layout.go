package chart

import (
	"fmt"
	"image/color"
	"slices"
	"strings"
)

const (
	fullWidth       = rightEdge - leftEdge
	maxCaveats      = 6
	maxCaveatLines  = 3
	nothingToShow   = "There is nothing to show."
	lackingGlyphs   = "A ? in a name stands for a character that this picture's font lacks. The report has the full names."
	noDataLabel     = "No data"
	incompleteLabel = "Incomplete"
)

var (
	titleStyle   = style{boldFont, 21, ink}
	datesStyle   = style{plainFont, 14, softInk}
	badgeStyle   = style{boldFont, 12, cautionInk}
	headingStyle = style{boldFont, 14.5, ink}
	labelStyle   = style{plainFont, 13, ink}
	noteStyle    = style{plainFont, 12, softInk}
)

// drawChart paints from the top down, and returns the height used. Like it, each function
// that paints a part takes the height at which to start and returns the one at which it ended.
func drawChart(cv *canvas, c Chart) float64 {
	y := drawTitle(cv, c, 22)
	if len(c.Panels) == 0 {
		y = drawNothing(cv, y+16)
	}
	colors := seriesColors(c.Panels)
	nameWidth := widestName(cv, c.Panels)
	for n, p := range c.Panels {
		y = drawHeading(cv, p, y+18)
		if p.empty() {
			y = drawNothing(cv, y+6)
			continue
		}
		y = drawLegend(cv, c.Title, p, colors[n], y)
		if p.Kind == Ranked {
			y = drawRanked(cv, p, colors[n], nameWidth, y+6)
		} else {
			y = drawTimeline(cv, p, colors[n], y+14)
		}
	}
	return drawCaveats(cv, c.Caveats, y) + 22
}

func drawTitle(cv *canvas, c Chart, y float64) float64 {
	room := fullWidth
	if c.Demo {
		badge := box{rightEdge - 96, y + 2, rightEdge, y + 26}
		cv.fill(badge, cautionGround)
		cv.text("DEMO DATA", point{(badge.left + badge.right) / 2, y + 14}, alignCentre, badgeStyle)
		room = badge.left - 16 - leftEdge
	}
	y = drawLines(cv, cv.wrap(c.Title, room, 2, titleStyle), point{leftEdge, y}, titleStyle)
	return drawLines(cv, cv.wrap(c.Dates, room, 2, datesStyle), point{leftEdge, y}, datesStyle)
}

func drawLines(cv *canvas, lines []string, corner point, s style) float64 {
	y := corner.y
	height := 1.42 * s.size
	for _, line := range lines {
		cv.text(line, point{corner.x, y + height/2}, alignLeft, s)
		y += height
	}
	return y
}

// drawHeading names the panel, and its unit unless the title already does.
func drawHeading(cv *canvas, p Panel, y float64) float64 {
	title := p.Title
	unit := unitName(p.Unit)
	if mentions(unit, title) {
		title = unit
	}
	if title == "" {
		return y
	}
	width := cv.text(cv.fit(title, fullWidth-180, headingStyle), point{leftEdge, y + 10}, alignLeft, headingStyle)
	if !mentions(title, unit) {
		cv.text(cv.fit(unit, 170, noteStyle), point{leftEdge + width + 10, y + 11}, alignLeft, noteStyle)
	}
	return y + 24
}

func mentions(text, words string) bool {
	return strings.Contains(strings.ToLower(text), strings.ToLower(words))
}

func drawNothing(cv *canvas, y float64) float64 {
	const height = 96
	cv.rule(leftEdge, rightEdge, y, gridGrey)
	cv.text(nothingToShow, point{pictureWidth / 2, y + height/2}, alignCentre, datesStyle)
	return y + height
}

// drawLegend lists the series, except a lone one that the titles name, and the marks for gaps in time.
func drawLegend(cv *canvas, title string, p Panel, colors []color.RGBA, y float64) float64 {
	const rowHeight, keyWidth = 21, 16
	x := leftEdge
	// entry writes the next name, and returns the place for its key.
	entry := func(name string) box {
		name = cv.fit(name, 230, noteStyle)
		width := keyWidth + 6 + noteStyle.width(name)
		if x+width > rightEdge {
			x = leftEdge
			y += rowHeight
		}
		key := box{x, y + 5, x + keyWidth, y + 15}
		cv.text(name, point{key.right + 6, y + 10}, alignLeft, noteStyle)
		x += width + 18
		return key
	}

	if len(p.Series) > 1 || !mentions(title+" "+p.Title+" "+p.Unit, p.Series[0].Name) {
		for n, s := range p.Series {
			key := entry(s.Name)
			switch {
			case p.stacks(s):
				cv.fill(key, colors[n])
			case p.Kind == Ranked:
				cv.fill(box{key.left, key.top + 4, key.right, key.top + 4 + referenceHeight}, colors[n])
			default:
				cv.line([]point{{key.left + 1, key.top + 5}, {key.right - 1, key.top + 5}}, 2.2, colors[n], s.Reference)
			}
		}
	}
	if p.Kind != Ranked && p.has(incomplete) {
		drawGap(cv, entry(incompleteLabel), incomplete)
	}
	if p.Kind != Ranked && p.has(missing) {
		drawGap(cv, entry(noDataLabel), missing)
	}
	if x == leftEdge {
		return y
	}
	return y + rowHeight
}

func drawCaveats(cv *canvas, caveats []string, y float64) float64 {
	const indent = 12
	shown := slices.Clone(caveats[:min(len(caveats), maxCaveats)])
	if more := len(caveats) - len(shown); more > 0 {
		shown = append(shown, fmt.Sprintf("And %d more in the report's notes.", more))
	}
	var notes [][]string
	for _, caveat := range shown {
		if lines := cv.wrap(caveat, fullWidth-indent, maxCaveatLines, noteStyle); len(lines) > 0 {
			notes = append(notes, lines)
		}
	}
	if cv.lacksGlyphs {
		notes = append(notes, []string{lackingGlyphs})
	}
	if len(notes) == 0 {
		return y
	}
	cv.rule(leftEdge, rightEdge, y+14, gridGrey)
	y += 22
	for _, lines := range notes {
		cv.dot(point{leftEdge + 3, y + 12}, 1.7, softInk)
		y = drawLines(cv, lines, point{leftEdge + indent, y + 3}, noteStyle)
	}
	return y
}
