package fact

import (
	"bytes"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
)

const (
	million = 1_000_000
	// maxKept bounds any kept value, which leaves room to add a few without overflow.
	maxKept = math.MaxInt64 / 8
)

// Number is a decimal, exact to a millionth. The zero Number is "absent", which is not the same as 0.
type Number struct {
	whole      int64
	millionths int32 // with the same sign as whole
	set        bool
}

// Whole returns n as a Number.
func Whole(n int64) Number { return Number{whole: n, set: true} }

// Rounded returns f to that many decimal places, for estimates.
func Rounded(f float64, places int) Number {
	n, _ := ParseNumber(strconv.FormatFloat(f, 'f', places, 64))
	return n
}

// Estimate drops the digits that a projection cannot know, but never rounds to under what is certain.
func Estimate(value float64, certain Number) Number {
	places := 0
	if value < 1000 {
		places = 2
	}
	if rounded := Rounded(value, places); rounded.Float() > certain.Float() {
		return rounded
	}
	return certain
}

// ParseNumber reads a decimal, with or without an exponent, rounding it to a millionth.
func ParseNumber(text string) (Number, error) {
	if n, err := strconv.ParseInt(text, 10, 60); err == nil {
		return Whole(n), nil
	}
	// Parsing as a float first keeps a huge exponent away from big.Rat.
	f, err := strconv.ParseFloat(text, 64)
	if err != nil || len(text) > 64 || !(math.Abs(f) < maxKept) {
		return Number{}, fmt.Errorf("%.40q is not a number that can be summed", text)
	}
	if math.Abs(f) < 1e-7 {
		return Whole(0), nil
	}
	if strings.Trim(text, "+-.0123456789") != "" {
		exact, ok := new(big.Rat).SetString(text)
		if !ok {
			return Number{}, fmt.Errorf("%.40q is not a decimal number", text)
		}
		text = exact.FloatString(6)
	}
	// The seventh place rounds the sixth, half away from zero.
	whole, fraction, _ := strings.Cut(text, ".")
	units, _ := strconv.ParseInt(whole, 10, 64) // 0 if there is no digit before the point
	tenMillionths, _ := strconv.ParseInt((fraction + "0000000")[:7], 10, 32)
	millionths := int32(tenMillionths+5) / 10
	if f < 0 {
		millionths = -millionths
	}
	return Whole(units).Plus(Number{millionths: millionths, set: true}), nil
}

// IsZero reports whether the number is absent, so that `omitzero` leaves it out.
func (n Number) IsZero() bool { return !n.set }

// Or returns n, or other if n is absent.
func (n Number) Or(other Number) Number {
	if n.set {
		return n
	}
	return other
}

// Plus returns the sum, which is absent if either number is.
func (n Number) Plus(other Number) Number {
	if !n.set || !other.set {
		return Number{}
	}
	millionths := n.millionths + other.millionths
	sum := Number{whole: n.whole + other.whole + int64(millionths/million), millionths: millionths % million, set: true}
	switch {
	case sum.whole > 0 && sum.millionths < 0:
		sum.whole--
		sum.millionths += million
	case sum.whole < 0 && sum.millionths > 0:
		sum.whole++
		sum.millionths -= million
	}
	return sum
}

// Sum adds up the numbers that are not absent. It is 0 if all are.
func Sum(numbers ...Number) Number {
	sum := Whole(0)
	for _, n := range numbers {
		sum = sum.Plus(n).Or(sum)
	}
	return sum
}

// Float returns the nearest float64, for shares and estimates.
func (n Number) Float() float64 { return float64(n.whole) + float64(n.millionths)/million }

// String returns the decimal without trailing zeros, or nothing if the number is absent.
func (n Number) String() string {
	switch {
	case !n.set:
		return ""
	case n.millionths == 0:
		return strconv.FormatInt(n.whole, 10)
	case n.millionths < 0:
		return "-" + Number{-n.whole, -n.millionths, true}.String()
	}
	return strings.TrimRight(fmt.Sprintf("%d.%06d", n.whole, n.millionths), "0")
}

// MarshalJSON writes the exact decimal, or null if the number is absent.
func (n Number) MarshalJSON() ([]byte, error) {
	if !n.set {
		return []byte("null"), nil
	}
	return []byte(n.String()), nil
}

// UnmarshalJSON reads a number, or a string that holds one. Null leaves it absent.
func (n *Number) UnmarshalJSON(data []byte) (err error) {
	if string(data) != "null" {
		*n, err = ParseNumber(string(bytes.Trim(data, `"`)))
	}
	return err
}

// kept returns the number as a column of that metric keeps it.
func (n Number) kept(m Metric) (int64, error) {
	switch {
	case !n.set:
		return 0, fmt.Errorf("a row has no figure for %s", m)
	case m.Counted() && n.millionths != 0:
		return 0, fmt.Errorf("%s is not a whole number of %s", n, m)
	case m.Counted():
		return n.whole, nil
	case max(n.whole, -n.whole) >= maxKept/million:
		return 0, fmt.Errorf("%s is too large a figure for %s", n, m)
	}
	return n.whole*million + int64(n.millionths), nil
}
