package seats

import (
	"strings"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// login is who a row of usage is about, as the vendor has it. Its id may be empty.
type login struct{ name, id string }

// seatKey is what can be idle: one of a person's seats, by its place on the list, or without a list the person.
type seatKey struct {
	person string
	place  int
}

// roster is a seat list, arranged to find the seat behind a row of usage.
type roster struct {
	// keys is in the order of seats.
	seats []vendors.Seat
	keys  []seatKey
	// byName has its keys in lower case.
	byID, byName, byPerson map[string][]seatKey
}

func newRoster(directory *people.Directory, list *fact.Block) *roster {
	r := &roster{byID: map[string][]seatKey{}, byName: map[string][]seatKey{}, byPerson: map[string][]seatKey{}}
	for seat := range vendors.SeatsIn(list) {
		key := seatKey{directory.User(seat.User), len(r.seats)}
		name := strings.ToLower(seat.User)
		r.seats = append(r.seats, seat)
		r.keys = append(r.keys, key)
		r.byName[name] = append(r.byName[name], key)
		r.byPerson[key.person] = append(r.byPerson[key.person], key)
		if seat.ID != "" {
			r.byID[seat.ID] = append(r.byID[seat.ID], key)
		}
	}
	return r
}

func (r *roster) seat(key seatKey) vendors.Seat { return r.seats[key.place] }

// usedBy returns the seats that a login's use may have been on: that with its id, else those with its name, else all its person's.
func (r *roster) usedBy(l login, person string) []seatKey {
	if keys := r.byID[l.id]; keys != nil {
		return keys
	}
	if keys := r.byName[strings.ToLower(l.name)]; keys != nil {
		return keys
	}
	return r.byPerson[person]
}

// loginOf returns what tells a seat from its holder's others, or "" if they have no other.
func (r *roster) loginOf(key seatKey) string {
	switch seat := r.seat(key); {
	case len(r.byPerson[key.person]) == 1:
		return ""
	case seat.Login != "":
		return seat.Login
	case len(r.byName[strings.ToLower(seat.User)]) > 1:
		return seat.ID
	default:
		return seat.User
	}
}

// listedThroughout returns whether a seat is on every list that was fetched during some days.
func listedThroughout(lists []cache.SeatList, days period.Range) func(vendors.Seat) bool {
	// A list has a seat under its id, or if it has no ids under its name.
	fetched := 0
	counts := map[login]int{}
	for _, list := range lists {
		if !days.Has(list.Listed) {
			continue
		}
		fetched++
		for seat := range vendors.SeatsIn(list.Block) {
			if seat.ID != "" {
				counts[login{id: seat.ID}]++
			} else {
				counts[login{name: strings.ToLower(seat.User)}]++
			}
		}
	}
	return func(seat vendors.Seat) bool {
		return counts[login{id: seat.ID}]+counts[login{name: strings.ToLower(seat.User)}] >= fetched
	}
}
