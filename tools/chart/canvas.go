package chart

import (
	"image"
	"image/color"
	"math"

	"github.com/go-analyze/charts/chartdraw/drawing"
)

// Lengths are in the units of a picture this wide, whatever its size in pixels.
const (
	pictureWidth = 800.0
	leftEdge     = 28.0
	rightEdge    = pictureWidth - leftEdge
)

type point struct{ x, y float64 }

type box struct{ left, top, right, bottom float64 }

// canvas paints shapes and text. One of no height paints nothing, and serves to learn the height needed.
type canvas struct {
	image *image.RGBA
	gc    *drawing.RasterGraphicContext
	scale float64 // pixels for each unit
	// lacksGlyphs is set once some text holds a character that the fonts lack.
	lacksGlyphs bool
	err         error
}

func newCanvas(scale, height float64) *canvas {
	cv := &canvas{scale: scale}
	cv.image = image.NewRGBA(cv.pixels(box{0, 0, pictureWidth, height}))
	cv.gc = drawing.NewRasterGraphicContext(cv.image)
	cv.gc.SetDPI(72 * scale) // makes a font's point one unit
	cv.gc.SetFillRule(drawing.FillRuleWinding)
	cv.fill(box{0, 0, pictureWidth, height}, paper)
	return cv
}

func (cv *canvas) measuring() bool { return cv.image.Rect.Empty() }

func (cv *canvas) pixel(length float64) int { return int(math.Round(length * cv.scale)) }

func (cv *canvas) pixels(b box) image.Rectangle {
	return image.Rect(cv.pixel(b.left), cv.pixel(b.top), cv.pixel(b.right), cv.pixel(b.bottom))
}

// fill paints whole pixels, for sharp edges, and at least one each way, so that nothing small vanishes.
func (cv *canvas) fill(b box, c color.RGBA) {
	r := cv.pixels(b)
	cv.gc.SetFillColor(c)
	cv.gc.FillRect(r.Min.X, r.Min.Y, max(r.Max.X, r.Min.X+1), max(r.Max.Y, r.Min.Y+1))
}

// rule paints a horizontal hairline.
func (cv *canvas) rule(left, right, y float64, c color.RGBA) { cv.fill(box{left, y, right, y}, c) }

// hatch paints diagonal stripes, which line up from one box to the next.
func (cv *canvas) hatch(b box, c color.RGBA) {
	r := cv.pixels(b).Intersect(cv.image.Rect)
	pitch := cv.pixel(7)
	thickness := cv.pixel(1.4)
	for y := r.Min.Y; y < r.Max.Y; y++ {
		for x := r.Min.X; x < r.Max.X; x++ {
			if (x+y)%pitch < thickness {
				cv.image.SetRGBA(x, y, c)
			}
		}
	}
}

func (cv *canvas) line(points []point, width float64, c color.RGBA, dashed bool) {
	if cv.measuring() {
		return
	}
	var dashes []float64
	if dashed {
		dashes = []float64{5 * cv.scale, 3.5 * cv.scale}
	}
	cv.gc.SetLineDash(dashes, 0)
	cv.gc.SetLineWidth(width * cv.scale)
	cv.gc.SetStrokeColor(c)
	// The time to paint one path grows with the square of its zigzags, so a long line goes in pieces.
	const piece = 32
	for start := 0; start < len(points)-1; start += piece {
		cv.gc.MoveTo(points[start].x*cv.scale, points[start].y*cv.scale)
		for _, p := range points[start+1 : min(start+piece+1, len(points))] {
			cv.gc.LineTo(p.x*cv.scale, p.y*cv.scale)
		}
		cv.gc.Stroke()
	}
	if !dashed && width >= 2 { // the library does not join segments, which shows on a thick line
		for _, p := range points {
			cv.dot(p, width/2, c)
		}
	}
}

func (cv *canvas) dot(centre point, radius float64, c color.RGBA) {
	if cv.measuring() {
		return
	}
	cv.gc.ArcTo(centre.x*cv.scale, centre.y*cv.scale, radius*cv.scale, radius*cv.scale, 0, 2*math.Pi)
	cv.gc.Close()
	cv.gc.SetFillColor(c)
	cv.gc.Fill()
}
