package cursor_test

import (
	"testing"

	"github.com/analyticsmcp/analytics-mcp/vendors/cursor"
	"github.com/analyticsmcp/analytics-mcp/vendors/cursor/cursorsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/verifytest"
)

func TestVerifyContradictsOnlyWhatIsWrong(t *testing.T) {
	verifytest.Run(t, cursor.Vendor, []verifytest.Account{
		{},
		{Options: cursorsim.Options{OldNames: true}},
		{Tamper: verifytest.Replacing("", "Usage-based", "Included"), Contradicts: verifytest.Says{"on_demand": "cursor_spend"}},
		{Tamper: verifytest.Replacing("", `"overallSpendCents":`, `"overallSpendCents":1`), Contradicts: verifytest.Says{"charged": "cursor_spend"}},
	})
}
