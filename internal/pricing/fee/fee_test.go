package fee_test

import (
	"fmt"
	"math/big"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/pricing/fee"
	"github.com/analyticsmcp/analytics-mcp/internal/seeded"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

func TestMain(m *testing.M) { seeded.Main(m) }

var november = period.Date(2026, time.November, 1).Month()

func listOf(t require.TestingT, names *fact.Names, days period.Range, seats ...vendors.Seat) cache.SeatList {
	out := fact.NewBuilder(fact.Shape{Dimensions: []fact.Dimension{fact.User}, Metrics: []fact.Metric{vendors.SeatSince}}, days)
	for _, seat := range seats {
		require.NoError(t, out.Add(0, []string{seat.User}, fact.Whole(int64(seat.Since))))
	}
	b, err := fact.Decode(out.Finish()[0].Data, names)
	require.NoError(t, err)
	return cache.SeatList{Days: days, Listed: days.Start, Block: b}
}

func total(f fee.Fee, days period.Range) (millionths int64) {
	for b := range f.Blocks(days) {
		for _, fee := range b.Values[fact.SpendUSD] {
			millionths += fee
		}
	}
	return millionths
}

func TestAMonthIsExactlyItsPriceHoweverItIsSplit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		cents := rapid.Int64Range(1, 1_000_000).Draw(t, "cents")
		first := (november.Start + period.Day(rapid.IntRange(-1200, 1200).Draw(t, "month"))).Month()
		both := period.Range{Start: first.Start, End: (first.End + 1).Month().End}
		cut := func(name string) []period.Range {
			length := period.Day(rapid.IntRange(1, 62).Draw(t, name))
			return both.Split(func(d period.Day) period.Range { return period.Range{Start: d, End: d + length - 1} })
		}
		var lists []cache.SeatList
		names := &fact.Names{}
		for _, days := range cut("days of a list") {
			lists = append(lists, listOf(t, names, days, vendors.Seat{User: "ana"}))
		}

		for _, f := range []fee.Fee{fee.Flat(big.NewRat(cents, 100), both), fee.PerSeat(big.NewRat(cents, 100), vendors.SeatTerms{}, lists)} {
			assert.Equal(t, cents*10_000, total(f, first))
			assert.InDelta(t, float64(cents*10_000)/float64(first.Len()), total(f, (first.Start+9).Only()), 1)
			var sum int64
			for _, days := range cut("days of a bucket") {
				sum += total(f, days)
			}
			assert.Equal(t, 2*cents*10_000, sum)
		}
	})
}

func TestEachSeatIsChargedForTheDaysThatItWasHeld(t *testing.T) {
	names, seat := &fact.Names{}, func(user string, since period.Day) vendors.Seat { return vendors.Seat{User: user, Since: since} }
	early, late := period.Range{Start: november.Start, End: november.Start + 19}, period.Range{Start: november.Start + 20, End: november.End}
	f := fee.PerSeat(big.NewRat(30, 1), vendors.SeatTerms{}, []cache.SeatList{
		listOf(t, names, early, seat("stays", 0), seat("leaves", 0), seat("joins", november.Start+15), seat("next", november.End+1)),
		listOf(t, names, late, seat("joins", november.Start+15), seat("stays", 0), seat(fact.Unknown, 0), seat(fact.Unknown, 0)),
	})
	owed := map[string]int64{}
	for b := range f.Blocks(november) {
		for row, user := range b.Labels[fact.User] {
			owed[names.Of(fact.User)[user]] += b.Values[fact.SpendUSD][row]
		}
	}
	const dollar = fact.Million
	assert.Equal(t, map[string]int64{"stays": 30 * dollar, "leaves": 20 * dollar, "joins": 15 * dollar, "next": 0, fact.Unknown: 20 * dollar}, owed)
	assert.EqualValues(t, 85*fact.Million, total(f, november))
	assert.Empty(t, slices.Collect(f.Blocks((november.End + 1).Only())))
}

func Benchmark90ListsOf5000Seats(b *testing.B) {
	days, names := period.Ending(november.End, 90), &fact.Names{}
	seats := make([]vendors.Seat, 5000+days.Len())
	for i := range seats {
		seats[i].User = fmt.Sprint("user", i)
	}
	var lists []cache.SeatList
	for i, day := range days.Split(period.Day.Only) {
		lists = append(lists, listOf(b, names, day, seats[i:i+5000]...))
	}
	f := fee.PerSeat(big.NewRat(19, 1), vendors.SeatTerms{}, lists)
	for b.Loop() {
		total(f, days)
	}
}
