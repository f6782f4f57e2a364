package demo

import "math"

// dice is a SplitMix64 sequence. It costs nothing to seed, so each person on each day has one of their own, and no
// draw depends on what else was generated.
type dice uint64

func roll(seed uint64, topic string, keys ...int) dice {
	d := dice(seed)
	for i := range len(topic) {
		d = d*31 + dice(topic[i])
	}
	for _, key := range keys {
		d = dice(d.next() + uint64(key))
	}
	return dice(d.next())
}

func (d *dice) next() uint64 {
	*d += 0x9e3779b97f4a7c15
	z := uint64(*d)
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

func (d *dice) between(low, high float64) float64 {
	return low + (high-low)*float64(d.next()>>11)/(1<<53)
}

func (d *dice) chance(p float64) bool { return d.between(0, 1) < p }

// favourites returns two different indexes below n, with the low ones likelier.
func (d *dice) favourites(n int) [2]int {
	first := int(math.Pow(d.between(0, 1), 1.8) * float64(n))
	second := int(math.Pow(d.between(0, 1), 1.4) * float64(n-1))
	if second >= first {
		second++
	}
	return [2]int{first, second}
}

// split returns the parts of a day's work that go to a first and, with the given chance, a second favourite.
func (d *dice) split(chance float64) [2]float64 {
	second := d.between(0.15, 0.45)
	if !d.chance(chance) {
		second = 0
	}
	return [2]float64{1 - second, second}
}

// whole rounds up, so that any use at all counts for at least 1.
func whole(amount float64) int64 { return int64(math.Ceil(amount)) }
