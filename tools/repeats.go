package tools

import (
	"context"
	"encoding/json"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
)

// Together these keep the repeats to about 8 MB.
const (
	maxRepeats     = 500
	maxRepeatBytes = 2 * usualBytes
)

// repeats holds finished answers by their exact arguments, as a team's agents mostly ask what one of them just did.
// It has no lifetime of its own: an answer is given again only if it says that working it out would give the same.
type repeats struct {
	results *lru.Cache[call, Result]
}

// call is all that an answer depends on: who asks decides what they may see, and whom "me" means.
type call struct {
	tool, arguments string
	view            access.View
}

func callOf(ctx context.Context, tool string, arguments json.RawMessage) call {
	return call{tool, string(arguments), caller.From(ctx).View}
}

func newRepeats() repeats {
	results, _ := lru.New[call, Result](maxRepeats) // the only error is for a size below 1
	return repeats{results}
}

func (r repeats) find(c call) (Result, bool) {
	result, held := r.results.Get(c)
	return result, held && result.valid()
}

func (r repeats) keep(c call, result Result) {
	if result.valid != nil && len(c.arguments)+len(result.Text)+len(result.Structured) <= maxRepeatBytes {
		r.results.Add(c, result)
	}
}
