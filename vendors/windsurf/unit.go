package windsurf

import (
	"fmt"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Windsurf does not say whether its credits are whole or hundredths. They are stored as sent and scaled as they are read,
// so that the setting applies to what is held too.
const (
	unitSetting = "WINDSURF_CREDIT_UNIT"
	whole       = "whole"
	hundredths  = "hundredths"

	// The dearest models take a few credits a message.
	maxCreditsPerMessage = 10
)

func scale(a *vendors.Account, b *fact.Block) {
	if a.Setting(unitSetting) == hundredths && b.Unit == creditUnit {
		b.Divide(100, fact.Credits, flexCredits)
	}
}

func suspectUnit(a *vendors.Account, s vendors.Summary) string {
	credits := s.Sums[fact.Credits]
	messages := s.Sums[fact.Messages]
	restsOnCredits := (s.Metric == fact.Credits || s.Metric == flexCredits) && slices.Contains(s.Units, creditUnit)
	if a.Setting(unitSetting) != "" || !restsOnCredits || messages == 0 || credits <= maxCreditsPerMessage*messages {
		return ""
	}
	return fmt.Sprintf("Windsurf's credits average over %d a message, so they may be hundredths, and these figures 100 times too high. "+
		"Run `analytics-mcp verify` or look at your dashboard, then set %s to %s or %s.", maxCreditsPerMessage, unitSetting, whole, hundredths)
}
