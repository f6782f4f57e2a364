package sim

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

// Product is something that people hold seats on. Its Name seeds the dice, so a change of name changes every figure.
type Product struct {
	Name string
	// Seats is the share of people who hold one, drawn for this product alone.
	Seats float64
	// Band, in place of Seats, picks the people whose place in one line, from 0 to 1, is in it. Products whose bands
	// lie side by side add one tool to each person between them, however many they are.
	Band [2]float64
	// GivenUp is 1 or 2 for a product that a third of the wanderers give up for a while.
	GivenUp int
	// Someone's use spikes on SpikeDay every SpikeWeeks weeks, if that is set.
	SpikeDay   time.Weekday
	SpikeWeeks int
}

// Holds reports whether m has a seat. The first person has them all, and wanderers have those that they give up.
func (c *Company) Holds(m *Member, p Product) bool {
	if m.Index == 0 || p.GivenUp > 0 && m.Wanders() {
		return true
	}
	from, to := p.Band[0], p.Band[1]
	if to > 0 {
		// Steps of the golden ratio spread any number of people evenly.
		_, place := math.Modf(float64(m.Index) * math.Phi)
		return from <= place && place < to
	}
	share := p.Seats
	if p.GivenUp > 0 {
		share = (share*wanderEvery - 1) / (wanderEvery - 1)
	}
	d := Roll(^c.seed, p.Name, m.Index)
	return d.Chance(share)
}

// Holders returns those who have a seat, in order.
func (c *Company) Holders(p Product) (holders []*Member) {
	for i := range c.Members {
		if m := &c.Members[i]; c.Holds(m, p) {
			holders = append(holders, m)
		}
	}
	return holders
}

// Workday is the company on one day. Everything about it follows from the date, except for Elapsed.
type Workday struct {
	*Company
	Day period.Day
	// Elapsed is the part of the day's usage that has happened: 1 once the day is over.
	Elapsed float64
	// Growth rises from 0.8 to 1.2, most quickly in the middle of the 2020s.
	Growth float64
}

func (c *Company) workday(day period.Day, now time.Time) Workday {
	d := Workday{Company: c, Day: day, Elapsed: 1}
	d.Growth = 1 + 0.2*math.Tanh(float64(day-period.Date(2026, time.July, 1))/500)
	if day == period.DayOf(now) {
		d.Elapsed = float64(now.UTC().Hour()+1) / 25
	}
	return d
}

// Luck returns the day's dice for something that is no person, such as a service account.
func (d Workday) Luck(topic string) Dice { return Roll(d.seed, topic, int(d.Day)) }

// Stint is one person's use of one product on one day.
type Stint struct {
	*Member
	// Effort is how much they have used so far, where the median person uses 1 in a day.
	Effort float64
	// Spike is effort on top of that, all of it on the dearest model.
	Spike float64
	// Habit falls the same way every day, and Luck differently.
	Habit, Luck Dice
}

// Stints yields everyone who uses a product on the day.
func (d Workday) Stints(p Product) iter.Seq[Stint] {
	return func(yield func(Stint) bool) {
		spiking := d.spiking(p)
		weekend := d.Day.Weekend()
		for i := range d.Members {
			m := &d.Members[i]
			if !d.Holds(m, p) || m.away(p, d.Day) {
				continue
			}
			s := Stint{Member: m, Habit: Roll(d.seed, p.Name, i), Luck: Roll(d.seed, p.Name, i, int(d.Day))}
			usual := m.Appetite * d.Growth * d.Elapsed
			s.Effort = usual * s.Luck.Between(0.55, 1.45)
			attendance := m.Attendance
			if weekend {
				attendance = weekendAttendance
				s.Effort /= 2
			}
			if m == spiking {
				attendance = 1
				s.Spike = usual * s.Luck.Between(12, 16)
			}
			if s.Luck.Chance(attendance) && !yield(s) {
				return
			}
		}
	}
}

// Wanders reports whether the person is ever away for long.
func (m *Member) Wanders() bool { return m.Index%wanderEvery == wanderEvery-1 }

// away reports a long absence. By turns, wanderers give up one product, give up another, or go on leave.
func (m *Member) away(p Product, day period.Day) bool {
	turn := m.Index / wanderEvery % absenceTurns
	if !m.Wanders() || remainder(int(day)-turn*absenceEvery, absenceTurns*absenceEvery) >= absenceDays {
		return false
	}
	return turn%3 == 2 || p.GivenUp == turn%3+1
}

// spiking returns who lets an agent run away on the day, if anyone. It goes round people of middling appetite,
// so that a spike stands out and is seldom theirs again.
func (d Workday) spiking(p Product) *Member {
	week := int(d.Day) / 7
	if p.SpikeWeeks == 0 || week%p.SpikeWeeks != 0 || d.Day.Start().Weekday() != p.SpikeDay {
		return nil
	}
	var candidates []*Member
	for i := range d.Members[:min(len(d.Members), defaultPeople)] {
		if m := &d.Members[i]; d.Holds(m, p) && !m.Wanders() && (i == 0 || 0.8 < m.Appetite && m.Appetite < 2.5) {
			candidates = append(candidates, m)
		}
	}
	return candidates[remainder(week/p.SpikeWeeks, len(candidates))]
}

// remainder is never negative.
func remainder(n, divisor int) int { return (n%divisor + divisor) % divisor }
