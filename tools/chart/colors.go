package chart

import "image/color"

var (
	paper         = color.RGBA{0xff, 0xff, 0xff, 0xff}
	ink           = color.RGBA{0x1b, 0x1f, 0x24, 0xff}
	softInk       = color.RGBA{0x59, 0x61, 0x6b, 0xff}
	gridGrey      = color.RGBA{0xe2, 0xe5, 0xe9, 0xff}
	hatchGrey     = color.RGBA{0xc9, 0xce, 0xd4, 0xff}
	mutedGrey     = color.RGBA{0xa9, 0xb0, 0xb9, 0xff}
	cautionInk    = color.RGBA{0x7a, 0x4b, 0x00, 0xff}
	cautionGround = color.RGBA{0xfd, 0xf0, 0xd0, 0xff}
)

// hues are six of Okabe and Ito's colours and Paul Tol's indigo, both sets made for colour-blind readers.
var hues = [...]color.RGBA{
	{0x00, 0x72, 0xb2, 0xff},
	{0xe6, 0x9f, 0x00, 0xff},
	{0x00, 0x9e, 0x73, 0xff},
	{0xcc, 0x79, 0xa7, 0xff},
	{0x56, 0xb4, 0xe9, 0xff},
	{0xd5, 0x5e, 0x00, 0xff},
	{0x33, 0x22, 0x88, 0xff},
}

// seriesColors returns the colour of each series of each panel. A name keeps its hue from panel to panel
// where it can, and a new name among others takes the hue used least so far.
func seriesColors(panels []Panel) [][]color.RGBA {
	hueOf := map[string]int{}
	var uses [len(hues)]int
	all := make([][]color.RGBA, len(panels))
	for n, p := range panels {
		colors := make([]color.RGBA, len(p.Series))
		var taken [len(hues)]bool
		var fresh []int
		for i, s := range p.Series {
			hue, seen := hueOf[s.Name]
			switch {
			case s.Reference:
				colors[i] = softInk
			case s.Muted:
				colors[i] = mutedGrey
			case seen && !taken[hue]:
				colors[i] = hues[hue]
				taken[hue] = true
			case !seen && p.colored() == 1:
				colors[i] = hues[0]
			default:
				fresh = append(fresh, i)
			}
		}
		for _, i := range fresh {
			best := 0
			for hue := range hues {
				if !taken[hue] && (taken[best] || uses[hue] < uses[best]) {
					best = hue
				}
			}
			colors[i] = hues[best]
			taken[best] = true
			hueOf[p.Series[i].Name] = best
			uses[best]++
		}
		all[n] = colors
	}
	return all
}

// colored counts the series that are not grey.
func (p Panel) colored() int {
	n := 0
	for _, s := range p.Series {
		if !s.Muted && !s.Reference {
			n++
		}
	}
	return n
}

// palette holds every colour that is drawn, and the steps from each to the paper that smooth its edges.
func palette(steps int) color.Palette {
	all := color.Palette{paper, gridGrey, hatchGrey, cautionGround}
	for _, c := range append([]color.RGBA{ink, softInk, mutedGrey, cautionInk}, hues[:]...) {
		for step := 1; step <= steps; step++ {
			fade := func(v uint8) uint8 { return uint8(0xff - (0xff-int(v))*step/steps) }
			all = append(all, color.RGBA{fade(c.R), fade(c.G), fade(c.B), 0xff})
		}
	}
	return all
}
