package quota

import (
	"hash/fnv"
	"slices"
	"strconv"
	"time"
)

// A caller keeps their place this long after their wait is over: time enough for one who was told to try again.
const placeKeptFor = 10 * time.Second

// queue is the callers who are waiting for a rate limit, in order. Each has one place however many requests they have,
// and goes to the back after each request, so that callers take turns in any number of processes.
type queue []place

type place struct {
	Caller string    `json:"caller"`
	Since  time.Time `json:"since"`
	Until  time.Time `json:"until"`
}

// ahead drops the places that have lapsed, and returns how many callers are before this one.
func (q *queue) ahead(caller string, now time.Time) int {
	*q = slices.DeleteFunc(*q, func(p place) bool { return now.Before(p.Since) || now.After(p.Until) })
	if i := q.index(caller); i >= 0 {
		return i
	}
	return len(*q)
}

func (q *queue) join(caller string, now time.Time, wait time.Duration) {
	until := now.Add(wait + placeKeptFor).Truncate(time.Second)
	if i := q.index(caller); i >= 0 {
		(*q)[i].Until = until
	} else if caller != "" {
		*q = append(*q, place{Caller: caller, Since: now, Until: until})
	}
}

func (q *queue) leave(caller string) {
	*q = slices.DeleteFunc(*q, func(p place) bool { return p.Caller == caller })
}

func (q *queue) index(caller string) int {
	return slices.IndexFunc(*q, func(p place) bool { return p.Caller == caller })
}

// pseudonym keeps people's names out of the ledger.
func pseudonym(caller string) string {
	if caller == "" {
		return ""
	}
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(caller)) // a hash never fails
	return strconv.FormatUint(hash.Sum64(), 36)
}
