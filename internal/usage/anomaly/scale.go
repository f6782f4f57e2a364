package anomaly

import "slices"

// Scale says what is small and what is large at one vendor, in that vendor's unit.
type Scale struct {
	// Typical is an ordinary person's ordinary day. It is what is expected of someone with no history.
	Typical float64
	// Floor is the excess that is too small to matter.
	Floor float64
	// Huge is a day so large that it is a spike even as someone's first.
	Huge float64
}

// ScaleOf measures a vendor from all people's daily amounts, or from an even sample of them.
// It ignores zeros and NaNs, and leaves the slice as it was.
func ScaleOf(activeDays []float64) Scale {
	// A sample this large places the quantiles well enough, and spares sorting millions of days.
	const enough = 1 << 16
	amounts := make([]float64, 0, min(len(activeDays), enough))
	for i := range cap(amounts) {
		if amount := activeDays[int64(i)*int64(len(activeDays))/int64(cap(amounts))]; amount > 0 {
			amounts = append(amounts, amount)
		}
	}
	if len(amounts) == 0 {
		return Scale{}
	}
	slices.Sort(amounts)
	last := len(amounts) - 1
	typical := amounts[last/2]
	heavy := amounts[last*9/10]
	return Scale{Typical: typical, Floor: 2 * typical, Huge: 6 * heavy}
}
