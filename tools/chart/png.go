package chart

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/png"
)

const maxBytes = 150_000

// qualities are tried in turn: a crowded chart gives up sharpness and smooth edges until it fits.
var qualities = []struct {
	scale  float64
	shades int
}{{1.5, 10}, {1, 6}, {0.75, 3}, {0.5, 2}}

// PNG draws the chart in fewer than 150,000 bytes. It is safe for concurrent use.
func PNG(c Chart) ([]byte, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	for _, quality := range qualities {
		height := drawChart(newCanvas(quality.scale, 0), c)
		cv := newCanvas(quality.scale, height)
		drawChart(cv, c)
		if cv.err != nil {
			return nil, fmt.Errorf("draw the chart: %w", cv.err)
		}
		var out bytes.Buffer
		if err := png.Encode(&out, indexed(cv.image, palette(quality.shades))); err != nil {
			return nil, fmt.Errorf("encode the chart: %w", err)
		}
		if out.Len() < maxBytes {
			return out.Bytes(), nil
		}
	}
	return nil, fmt.Errorf("the chart does not fit in %d bytes: ask for fewer days or series", maxBytes)
}

// indexed maps a picture to a palette. Unlike image/draw it searches once for each colour, not for each pixel.
func indexed(src *image.RGBA, colors color.Palette) *image.Paletted {
	dst := image.NewPaletted(src.Rect, colors)
	nearest := map[color.RGBA]uint8{}
	var last color.RGBA
	var index uint8
	for i := range dst.Pix {
		if c := (color.RGBA{src.Pix[4*i], src.Pix[4*i+1], src.Pix[4*i+2], 0xff}); c != last {
			if _, known := nearest[c]; !known {
				nearest[c] = uint8(colors.Index(c))
			}
			index = nearest[c]
			last = c
		}
		dst.Pix[i] = index
	}
	return dst
}
