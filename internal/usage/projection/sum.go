package projection

import (
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// Sum projects several histories together. The projection is the sum of theirs, but the range is that of their summed history,
// since they are seldom all high or all low at once. The result is false if any of them has no forecast.
func Sum(today period.Day, histories [][]Span) (Forecast, bool) {
	if len(histories) == 1 {
		return Month(today, histories[0])
	}
	sum := Forecast{month: today.Month()}
	for _, history := range histories {
		f, ok := Month(today, history)
		if !ok {
			return Forecast{}, false
		}
		sum.Used += f.Used
		sum.Projected += f.Projected
		sum.Low += f.Low
		sum.High += f.High
		for i, use := range f.daily {
			sum.daily[i] += use
		}
	}
	if own, ok := Month(today, summed(histories)); ok {
		sum.Low = max(sum.Used, sum.Projected-(own.Projected-own.Low))
		sum.High = sum.Projected + own.High - own.Projected
	}
	return sum, true
}

// summed adds up the spans that all the histories have.
func summed(histories [][]Span) (sum []Span) {
	if len(histories) == 0 {
		return nil
	}
	for _, span := range histories[0] {
		shared := true
		for _, other := range histories[1:] {
			i := slices.IndexFunc(other, func(s Span) bool { return s.Days == span.Days })
			if i < 0 {
				shared = false
				break
			}
			span.Total += other[i].Total
			span.Doubtful = span.Doubtful || other[i].Doubtful
		}
		if shared {
			sum = append(sum, span)
		}
	}
	return sum
}

// Plus adds amounts that are certain, such as fees, each spread evenly over days of this month that are all before today or none.
func (f Forecast) Plus(today period.Day, certain []Span) Forecast {
	month := today.Month()
	for _, span := range certain {
		if span.Days.End < today {
			f.Used += span.Total
		}
		f.Low += span.Total
		f.Projected += span.Total
		f.High += span.Total
		for day := range span.Days.Days() {
			f.daily[day-month.Start] += span.Total / float64(span.Days.Len())
		}
	}
	return f
}

// AtLeast raises what is projected for today to what has been used of it already.
func (f Forecast) AtLeast(today period.Day, used float64) Forecast {
	day := &f.daily[today-today.Month().Start]
	more := max(0, used-*day)
	*day += more
	f.Low += more
	f.Projected += more
	f.High += more
	return f
}
