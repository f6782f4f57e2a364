package openai_test

import (
	"testing"

	"github.com/analyticsmcp/analytics-mcp/vendors/internal/verifytest"
	"github.com/analyticsmcp/analytics-mcp/vendors/openai"
	"github.com/analyticsmcp/analytics-mcp/vendors/openai/openaisim"
)

func TestVerifyContradictsOnlyWhatIsWrong(t *testing.T) {
	verifytest.Run(t, openai.Vendor, []verifytest.Account{
		{},
		{Options: openaisim.Options{NoCostsByUser: true}},
		{Tamper: verifytest.Replacing("costs", ", ", " tokens, "), Contradicts: verifytest.Says{"line_items": "by model"}},
	})
}
