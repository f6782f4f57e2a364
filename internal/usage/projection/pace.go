package projection

import "math"

// These were chosen on other seeds of the backtest than the ones it publishes.
const (
	halfLife    = 28.0  // days in which a span loses half of its weight
	trendDoubt  = 1.5   // the squared t statistic at which half of a trend is believed
	likelyTrend = 0.015 // a trend of likely size, as a share of the pace per day
	maxRise     = 0.015 // the steepest rise, in the same measure
	maxFall     = 0.002 // and the steepest fall, kept slight because a dip is most often a holiday
	drift       = 0.06  // how far a pace moves by itself in a month, as a share of it
	lowReach    = 1.25  // standard deviations from the projection down to Low
	highReach   = 2.2   // and up to High, which is further because use has a floor and no ceiling
	spikeReturn = 0.5   // the share of a trimmed spike that High allows for again
	loneNoise   = 0.7   // a day's deviation as a share of the pace, where one span cannot show it
	stopDays    = 6     // weekdays without use that make a stop: the fewest that the spans show of two idle weeks
	comeback    = 0.1   // the share of their old pace that is projected for someone who has stopped
)

// pace is the daily use on one kind of day: a line through the samples, recent ones counting most.
type pace struct {
	rate, at float64 // the weighted mean, and the time at which it holds
	slope    float64 // the change in rate from one day to the next
	noise    float64 // the variance of one day's use
	days     float64 // how many equally weighted days would give as good a mean
	slopeVar float64 // the variance of slope
	spans    float64 // how many samples there were
	spike    float64 // the use that was left out as a spike
}

// fitPaces returns the pace of weekdays, then that of weekends.
func fitPaces(weekdays, weekends []sample) [2]pace {
	_, busyWeekday := highest(weekdays)
	_, busyWeekend := highest(weekends)
	busyDay := max(busyWeekday, busyWeekend)
	paces := [2]pace{fit(weekdays, busyDay), fit(weekends, busyDay)}
	// Someone whose use varies is never certain to skip a kind of day, even if they always have.
	for i := range paces {
		if paces[i].rate == 0 {
			otherNoise := paces[1-i].noise
			paces[i].rate = math.Sqrt(otherNoise) / 1000
			paces[i].noise = otherNoise / 1000
		}
	}
	return paces
}

func fit(list []sample, busyDay float64) pace {
	p := pace{spike: trimSpike(list, busyDay), spans: float64(len(list))}
	weight := func(s sample) float64 { return s.days * math.Exp2(s.at/halfLife) }

	// Rates are summed as differences from one of them, so that equal rates give exactly that rate and no noise.
	var total, squares, offset float64
	for _, s := range list {
		w := weight(s)
		total += w
		squares += w * w / s.days
		offset += w * (s.rate - list[0].rate)
		p.at += w * s.at
	}
	p.rate = list[0].rate + offset/total
	p.at /= total
	p.days = total * total / squares
	if len(list) == 1 {
		p.noise = square(loneNoise * p.rate)
		return p
	}

	var moment, spread, spreadSquares float64
	for _, s := range list {
		lever := weight(s) * (s.at - p.at)
		moment += lever * (s.rate - p.rate)
		spread += lever * (s.at - p.at)
		spreadSquares += lever * lever / s.days
	}
	if slope := moment / spread; len(list) >= 4 && slope != 0 {
		p.slope = slope
		slopeVar := p.misfit(list) / (p.spans - 2) * spreadSquares / square(spread)
		// A trend is believed as far as it stands out from the noise, and as far as one of a likely size would.
		likely := min(square(slope), square(likelyTrend*p.rate))
		belief := likely / (likely + trendDoubt*slopeVar)
		p.slope = max(-maxFall*p.rate, min(belief*slope, maxRise*p.rate))
		p.slopeVar = belief * slopeVar
	}
	p.noise = p.misfit(list) / (p.spans - 1)
	return p
}

// on returns the use expected on a day, counted from today. No trend takes it to zero.
func (p pace) on(at float64) float64 { return max(p.rate/4, p.rate+p.slope*(at-p.at)) }

// misfit sums the squared errors of the samples, each scaled to that of a single day.
func (p pace) misfit(list []sample) float64 {
	sum := 0.0
	for _, s := range list {
		sum += s.days * square(s.rate-p.on(s.at))
	}
	return sum
}

// stretch sums the days of one kind that are left in the month: their number, their times and their projected use.
type stretch struct{ days, at, use float64 }

func (s *stretch) add(at, use float64) {
	s.days++
	s.at += at
	s.use += use
}

// margins returns how far under and over its projection the rest of the month may come out.
func margins(paces [2]pace, ahead [2]stretch) (below, above float64) {
	var variance, spikes float64
	for i, p := range paces {
		s := ahead[i]
		// The days to come vary, and both the pace and its trend were measured on days that varied.
		v := p.noise*s.days*(1+s.days/p.days) + p.slopeVar*square(s.at-s.days*p.at)
		// Few spans understate the noise about as often as not, which Student's t allows for.
		variance += v * square(1+0.75/max(1, p.spans-1))
		spikes += p.spike
	}
	// The pace itself wanders, unless it has shown no sign of ever varying.
	variance += min(square(drift*(ahead[0].use+ahead[1].use)), 9*variance)
	deviation := math.Sqrt(variance)
	share := (ahead[0].days + ahead[1].days) / historyDays
	return lowReach * deviation, highReach*deviation + spikeReturn*spikes*share
}

func square(x float64) float64 { return x * x }
