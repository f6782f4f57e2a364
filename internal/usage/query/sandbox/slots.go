package sandbox

import (
	"context"
	"errors"
	"math"

	"github.com/analyticsmcp/analytics-mcp/internal/caller"
)

// One caller never has all the children, so that its runaway statements hold up nobody else's.
const (
	maxChildren       = 4
	maxCallerChildren = maxChildren - 1
)

var errBusy = errors.New("too many queries are running; ask again in a few seconds, or use usage_report")

// slots bounds the children that run at once: each caller's, and then everybody's.
type slots struct {
	byCaller caller.Slots[string]
	all      caller.Slots[struct{}]
}

// take waits for a slot until ctx ends. A free one is taken even after that.
func (s *slots) take(ctx context.Context) (release func(), err error) {
	releaseOwn, ok := s.byCaller.Take(ctx, caller.From(ctx).Name, caller.Capacity{Running: maxCallerChildren, Waiting: math.MaxInt})
	if !ok {
		return nil, errBusy
	}
	releaseShared, ok := s.all.Take(ctx, struct{}{}, caller.Capacity{Running: maxChildren, Waiting: math.MaxInt})
	if !ok {
		releaseOwn()
		return nil, errBusy
	}
	return func() {
		releaseShared()
		releaseOwn()
	}, nil
}
