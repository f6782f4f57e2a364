package vendors

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// The columns of a seat list. Days are kept as their numbers, and 0 is no day.
const (
	// SeatCount is 1 in every row.
	SeatCount fact.Metric = "seats"
	// SeatSince is the day on which a seat was given.
	SeatSince      fact.Metric = "seat_since"
	seatLastActive fact.Metric = "seat_last_active"
	seatCancelled  fact.Metric = "seat_cancelled"
	// SeatTier is the vendor's own word for a seat's kind, in lower case.
	SeatTier fact.Dimension = "seat_tier"
)

var seatShape = fact.Shape{
	Dimensions: []fact.Dimension{fact.User, fact.UserID, fact.Login, SeatTier},
	Metrics:    []fact.Metric{SeatCount, SeatSince, seatLastActive, seatCancelled},
}

// Seat is one login at a vendor. All but User may be zero, where the vendor does not say or the list is an earlier release's.
type Seat struct {
	User string
	// ID is the vendor's own. Login is the name that it shows, where that is not the User's address.
	ID, Login string
	Tier      string
	// A declaration may give the day of a zero time for these.
	Since, LastActive period.Day
	// Cancelled means that the seat ends with the billing cycle. It is paid for until then.
	Cancelled bool
	// Unsure, if set, is Vocabulary.Describe of a word that leaves open whether this is a seat. It is then left out, and spend says so.
	Unsure string
}

// Tier is a kind of seat.
type Tier struct {
	Name string
	// Free means that the seat price does not apply to it.
	Free bool
}

// SeatTerms is what a vendor's seats cost, and what its list shows of their use.
type SeatTerms struct {
	// Tiers run from the cheapest to the dearest. One that is not among them is paid for.
	Tiers []Tier
	// PaidUntilRenewal means that a seat that is given up is paid for until the contract renews.
	PaidUntilRenewal bool
	// Unseen, if set, names use that only the list's LastActive shows, for an answer that has to do without it.
	Unseen string
}

// IsFree reports whether seats of a tier cost nothing.
func (t SeatTerms) IsFree(tier string) bool { return slices.Contains(t.Tiers, Tier{tier, true}) }

// merge makes one seat of two grants to the same login. It lasts while either does, and has the dearer tier.
func (t SeatTerms) merge(seat, other Seat) Seat {
	rank := func(s Seat) int {
		return slices.IndexFunc(t.Tiers, func(tier Tier) bool { return tier.Name == s.Tier })
	}
	if t.IsFree(seat.Tier) || !t.IsFree(other.Tier) && rank(other) > rank(seat) {
		seat.Tier = other.Tier
	}
	seat.Since = min(seat.Since, other.Since)
	seat.LastActive = max(seat.LastActive, other.LastActive)
	seat.Cancelled = seat.Cancelled && other.Cancelled
	return seat
}

// SeatList says who holds a seat. Make one with NewSeatList.
type SeatList struct {
	*Dataset
	SeatTerms
}

// Seats is the declaration of a seat list.
type Seats struct {
	Endpoint *wire.Endpoint
	// Fetch passes each seat to add. An ID, or else a User, that is listed twice holds one seat.
	Fetch func(ctx context.Context, s Session, add func(Seat)) error
	// ByID is as in Dataset.
	ByID  bool
	Terms SeatTerms
}

// NewSeatList returns the seat list that a vendor declares.
func NewSeatList(declared Seats) *SeatList {
	d := listDataset("seats", declared.Endpoint, seatShape, declared.fetch)
	d.ByID = declared.ByID
	return &SeatList{d, declared.Terms}
}

func (declared Seats) fetch(ctx context.Context, s Session, days period.Range, out *fact.Builder) error {
	var seats []Seat
	indexOf := map[string]int{}
	err := declared.Fetch(ctx, s, func(seat Seat) {
		if seat.Unsure != "" {
			out.LeaveOut(days, fact.SpendUSD, seat.Unsure)
			return
		}
		seat.Since = max(0, seat.Since)
		seat.LastActive = max(0, seat.LastActive)
		seat.Tier = strings.ToLower(strings.TrimSpace(seat.Tier))
		key := cmp.Or(seat.ID, strings.ToLower(seat.User))
		if i, listed := indexOf[key]; listed && key != "" {
			seats[i] = declared.Terms.merge(seats[i], seat)
		} else {
			indexOf[key] = len(seats)
			seats = append(seats, seat)
		}
	})
	if err != nil {
		return err
	}
	for _, seat := range seats {
		if err := seat.addTo(out); err != nil {
			return err
		}
	}
	return nil
}

// addTo writes the seat as a row of seatShape.
func (s Seat) addTo(out *fact.Builder) error {
	cancelled := fact.Whole(0)
	if s.Cancelled {
		cancelled = fact.Whole(1)
	}
	labels := []string{s.User, s.ID, s.Login, s.Tier}
	return out.Add(0, labels, fact.Whole(1), fact.Whole(int64(s.Since)), fact.Whole(int64(s.LastActive)), cancelled)
}

// SeatsIn yields the seats in a block of a seat list, in the order of its rows.
func SeatsIn(b *fact.Block) iter.Seq[Seat] {
	return func(yield func(Seat) bool) {
		users := b.Names.Of(fact.User)
		id := b.Known(fact.UserID)
		login := b.Known(fact.Login)
		tier := b.Known(SeatTier)
		since := b.Values[SeatSince]
		active := b.Values[seatLastActive]
		cancelled := b.Values[seatCancelled]
		for row, user := range b.Labels[fact.User] {
			if !yield(Seat{
				User: users[user], ID: id(row), Login: login(row), Tier: tier(row),
				Since: period.Day(since[row] / fact.Million), LastActive: period.Day(active[row] / fact.Million),
				Cancelled: cancelled != nil && cancelled[row] != 0,
			}) {
				return
			}
		}
	}
}
