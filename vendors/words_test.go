package vendors_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/analyticsmcp/analytics-mcp/vendors"
)

var plans = vendors.Vocabulary[int]{Of: "seats on the plan", Prefix: "PLAN_", Words: map[string]int{"Pro Plus": 39, "Trial of *": 0}}

func TestAWordIsKnownInAnySpellingAndNoOtherIs(t *testing.T) {
	for word, want := range map[string]int{"Pro Plus": 39, "pro-plus": 39, "proPlus": 39, "PLAN_PRO_PLUS": 39, "PLAN_TRIAL_OF_PRO": 0} {
		price, known := plans.Read(word)
		assert.True(t, known, word)
		assert.Equal(t, want, price, word)
	}
	for _, word := range []string{"", "PLAN_", "Pro", "Pro Plus 2", "No trial of Pro", "プロ"} {
		_, known := plans.Read(word)
		assert.False(t, known, word)
	}
}

func TestAnUnknownWordIsDescribedOnOneShortLine(t *testing.T) {
	assert.Equal(t, `seats on the plan "Pro Max"`, plans.Describe("Pro\nMax"))
	assert.Less(t, len(plans.Describe(strings.Repeat("x", 5000))), 100)
}
