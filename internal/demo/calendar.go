package demo

import (
	"iter"
	"math"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// One person in five wanders: they stop using a product for 100 days at a time. In each 120 people one such absence
// begins every 12 days, so on any date five have lasted between 30 and 90 days.
const (
	wanderEvery  = 5
	absenceDays  = 100
	absenceEvery = 12
	absenceTurns = defaultPeople / wanderEvery
)

const weekendAttendance = 0.07

// workday is the company on one day. Everything about it follows from the date, except for elapsed.
type workday struct {
	*company
	day period.Day
	// elapsed is the part of the day's usage that has happened: 1 once the day is over.
	elapsed float64
	// growth rises from 0.8 to 1.2, most quickly in the middle of the 2020s.
	growth float64
}

func (c *company) workday(day period.Day, now time.Time) workday {
	d := workday{company: c, day: day, elapsed: 1}
	d.growth = 1 + 0.2*math.Tanh(float64(day-period.Date(2026, time.July, 1))/500)
	if day == period.DayOf(now) {
		d.elapsed = float64(now.UTC().Hour()+1) / 25
	}
	return d
}

// stint is one person's use of one product on one day.
type stint struct {
	*member
	// effort is how much they have used so far, where the median person uses 1 in a day.
	effort float64
	// spike is effort on top of that, all of it on the dearest model.
	spike float64
	// habit falls the same way every day, and luck differently.
	habit, luck dice
}

// stints yields everyone who uses a product on the day.
func (d workday) stints(p product) iter.Seq[stint] {
	return func(yield func(stint) bool) {
		spiking, weekend := d.spiking(p), d.day.Weekend()
		for i := range d.members {
			m := &d.members[i]
			if !d.holds(m, p) || m.away(p, d.day) {
				continue
			}
			s := stint{member: m, habit: d.habits(m, p), luck: roll(d.seed, p.name, i, int(d.day))}
			usual := m.appetite * d.growth * d.elapsed
			s.effort = usual * s.luck.between(0.55, 1.45)
			attendance := m.attendance
			if weekend {
				attendance, s.effort = weekendAttendance, s.effort/2
			}
			if m == spiking {
				attendance, s.spike = 1, usual*s.luck.between(12, 16)
			}
			if s.luck.chance(attendance) && !yield(s) {
				return
			}
		}
	}
}

func (m *member) wanders() bool { return m.index%wanderEvery == wanderEvery-1 }

// away reports a long absence. By turns, wanderers give up Augment, give up Windsurf, or go on leave.
func (m *member) away(p product, day period.Day) bool {
	turn := m.index / wanderEvery % absenceTurns
	if !m.wanders() || remainder(int(day)-turn*absenceEvery, absenceTurns*absenceEvery) >= absenceDays {
		return false
	}
	return turn%3 == 2 || p == [...]product{augmentSeats, windsurfSeats}[turn%3]
}

// spiking returns who lets an agent run away on the day, if anyone: on Augment each Tuesday, and on Windsurf every
// other Thursday. It goes round people of middling appetite, so that a spike stands out and is seldom theirs again.
func (d workday) spiking(p product) *member {
	week, weekday := int(d.day)/7, d.day.Start().Weekday()
	switch {
	case p == augmentSeats && weekday == time.Tuesday:
	case p == windsurfSeats && weekday == time.Thursday && week%2 == 0:
		week /= 2
	default:
		return nil
	}
	var candidates []*member
	for i := range d.members[:min(len(d.members), defaultPeople)] {
		if m := &d.members[i]; d.holds(m, p) && !m.wanders() && (i == 0 || 0.8 < m.appetite && m.appetite < 2.5) {
			candidates = append(candidates, m)
		}
	}
	return candidates[remainder(week, len(candidates))]
}

// remainder is never negative.
func remainder(n, divisor int) int { return (n%divisor + divisor) % divisor }
