package chart

import (
	"cmp"
	"image/color"
	"sort"
	"strings"
	"unicode"

	"github.com/go-analyze/charts/chartdraw/drawing"
	"golang.org/x/text/unicode/norm"
)

// The library unpacks a font when it is first asked for.
const (
	plainFont = "notosans"
	boldFont  = "notosans-bold"
)

// maxRunes bounds the work spent on one text. No place in the picture shows as many.
const maxRunes = 600

type style struct {
	font  string
	size  float64
	color color.RGBA
}

// align is the part of a text's width that lies left of its anchor.
type align float64

const (
	alignLeft   align = 0
	alignCentre align = 0.5
	alignRight  align = 1
)

// width adds up the characters' advances. The library's own measure loads every outline, which is too slow for wrapping.
func (s style) width(text string) float64 {
	const em = 1 << 12
	font := drawing.GetFont(s.font)
	var width float64
	for _, r := range text {
		width += float64(font.HMetric(em, font.Index(r)).AdvanceWidth)
	}
	return width / em * s.size
}

// text paints one line with its middle at the anchor's height, and returns its width.
// Text from outside this package goes through fit or wrap first.
func (cv *canvas) text(text string, anchor point, a align, s style) float64 {
	width := s.width(text)
	if !cv.measuring() {
		cv.gc.SetFont(drawing.GetFont(s.font))
		cv.gc.SetFontSize(s.size)
		cv.gc.SetFillColor(s.color)
		x := anchor.x - width*float64(a)
		baseline := anchor.y + 0.35*s.size
		_, err := cv.gc.CreateStringPath(text, float64(cv.pixel(x)), float64(cv.pixel(baseline)))
		cv.err = cmp.Or(cv.err, err)
		cv.gc.Fill()
	}
	return width
}

// printable returns the text as one line of characters that the fonts have.
func (cv *canvas) printable(text string) []rune {
	text = norm.NFC.String(text[:min(len(text), 4*maxRunes)])
	text = strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r), unicode.IsControl(r):
			return ' '
		case unicode.In(r, unicode.Cf, unicode.Variation_Selector):
			return -1
		case drawing.GetFont(plainFont).Index(r) == 0:
			cv.lacksGlyphs = true
			return '?'
		}
		return r
	}, text)
	runes := []rune(strings.Join(strings.Fields(text), " "))
	return runes[:min(len(runes), maxRunes)]
}

// longest returns the largest n, up to limit, for which cut(n) is no wider than room.
func (s style) longest(limit int, room float64, cut func(n int) string) int {
	return sort.Search(limit, func(n int) bool { return s.width(cut(n+1)) > room })
}

// fit shortens a name in the middle, since names of models and accounts often differ only at the end.
func (cv *canvas) fit(name string, room float64, s style) string {
	runes := cv.printable(name)
	if s.width(string(runes)) <= room {
		return string(runes)
	}
	cut := func(n int) string { return string(runes[:n-n/3]) + "…" + string(runes[len(runes)-n/3:]) }
	return cut(s.longest(len(runes), room, cut))
}

// wrap breaks text into at most maxLines lines, at spaces where it can. An ellipsis marks text left out.
func (cv *canvas) wrap(text string, room float64, maxLines int, s style) []string {
	var lines []string
	for rest := cv.printable(text); len(rest) > 0; {
		if s.width(string(rest)) <= room {
			return append(lines, string(rest))
		}
		n := max(1, s.longest(len(rest), room, func(n int) string { return string(rest[:n]) + "…" }))
		line := string(rest[:n])
		if space := strings.LastIndexByte(line, ' '); space > 0 {
			line = line[:space]
		}
		if len(lines) == maxLines-1 {
			return append(lines, line+"…")
		}
		lines = append(lines, line)
		rest = []rune(strings.TrimSpace(string(rest)[len(line):]))
	}
	return lines
}
