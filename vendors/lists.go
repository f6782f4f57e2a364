package vendors

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Vendors list only the present. So each list is kept as facts, under the day on which it was fetched.

const memberCount fact.Metric = "members"

var listSchedule = period.Schedule{Cadence: 6 * time.Hour}

// Members is the declaration of a member list.
type Members struct {
	Endpoint *wire.Endpoint
	// Fetch passes each id or login to add, with its address or else the name to report it under.
	Fetch func(ctx context.Context, s Session, add func(id, user string)) error
	// IfRefused is the caveat for usage that keeps its ids because the secret may not read the list. It says how to join them.
	IfRefused string
}

// NewMemberList returns the member list that a vendor declares. A refusal is kept as an empty list with a note, so that usage still counts.
func NewMemberList(declared Members) *Dataset {
	shape := fact.Shape{Dimensions: []fact.Dimension{fact.User, fact.UserID}, Metrics: []fact.Metric{memberCount}}
	return listDataset("members", declared.Endpoint, shape, func(ctx context.Context, s Session, _ period.Range, out *fact.Builder) error {
		var unusable error
		err := declared.Fetch(ctx, s, func(id, user string) {
			if id != "" && user != "" {
				unusable = cmp.Or(unusable, out.Add(0, []string{user, id}, fact.Whole(1)))
			}
		})
		if failure, ok := errors.AsType[*wire.Error](err); ok && (failure.Fault == wire.Refused || failure.Fault == wire.Unsupported) {
			out.Note = declared.IfRefused
			err = nil
		}
		return cmp.Or(err, unusable)
	})
}

// MembersIn yields each id in a block of a member list, in lower case, with its user.
func MembersIn(b *fact.Block) iter.Seq2[string, string] {
	return func(yield func(id, user string) bool) {
		ids := b.Names.Of(fact.UserID)
		users := b.Names.Of(fact.User)
		for row := range b.Rows {
			if !yield(strings.ToLower(ids[b.Labels[fact.UserID][row]]), users[b.Labels[fact.User][row]]) {
				return
			}
		}
	}
}

func listDataset(name string, e *wire.Endpoint, shape fact.Shape, fetch func(context.Context, Session, period.Range, *fact.Builder) error) *Dataset {
	return &Dataset{Name: name, Schedule: listSchedule, Feeds: []*Feed{{Name: "list", Shape: shape, Endpoint: e, RowsEach: 1, Fetch: fetch}}}
}

// Lists returns the datasets of the vendor's member list and seat list, where it has them. Only today can be fetched of either.
func (v *Vendor) Lists() (lists []*Dataset) {
	if v.Members != nil {
		lists = append(lists, v.Members)
	}
	if v.Seats != nil {
		lists = append(lists, v.Seats.Dataset)
	}
	return lists
}
