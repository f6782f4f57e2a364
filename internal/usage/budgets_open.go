package usage

import (
	"slices"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// SpendIsOpen reports whether any vendor that is on may yet change what it bills for a day.
func (s *Service) SpendIsOpen(day period.Day) bool {
	return slices.ContainsFunc(s.Accounts, func(a *vendors.Account) bool {
		billed, _ := locate(a, planner.Need{Metric: fact.SpendUSD})
		return billed.key.Dataset != nil && !billed.key.Dataset.Closed(day, time.Now())
	})
}
