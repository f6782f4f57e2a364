package access_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
)

func TestEachViewHasItsRightsAndTheZeroViewHasNone(t *testing.T) {
	for view, want := range map[access.View][]access.Right{
		{}:                               nil,
		access.Member("ana@example.com"): {access.Totals},
		access.Reader:                    {access.Totals, access.People},
		access.Admin:                     {access.Totals, access.People, access.Writes},
	} {
		var allowed []access.Right
		for _, right := range []access.Right{0, access.Totals, access.People, access.Writes} {
			if view.Allows(right) {
				allowed = append(allowed, right)
			}
		}
		assert.Equal(t, want, allowed)
	}
}
