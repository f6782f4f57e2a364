package change

import (
	"context"
	"fmt"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// A write belongs to the data key of the account that sent it, as facts do. Two secrets at one base URL may be two
// organizations, so neither lists, settles or reverts the other's writes.

// Inherits reports whether an account is given the writes of that owner as soon as it reads its history.
// Earlier releases kept them under the quota's key, and knew only the account that is named after its vendor.
func Inherits(a *vendors.Account, owner string) bool {
	return owner == a.Client.QuotaKey && strings.EqualFold(a.Name, a.Vendor.Name)
}

// owner returns the key of an account's writes, having given it what it inherits.
func (s *Service) owner(ctx context.Context, account *vendors.Account) (string, error) {
	owner := account.DataKey()
	earlierOwner := account.Client.QuotaKey
	if !Inherits(account, earlierOwner) {
		return owner, nil
	}
	return owner, s.Store.MoveBudgetWrites(ctx, earlierOwner, owner)
}

// sent returns an account's confirmed writes, newest first: all of them, or only those not yet settled.
func (s *Service) sent(ctx context.Context, account *vendors.Account, unsettled bool) ([]store.BudgetWrite, error) {
	owner, err := s.owner(ctx, account)
	if err != nil {
		return nil, err
	}
	return s.Store.BudgetWrites(ctx, owner, unsettled)
}

// adoptAdvice ends a sentence about writes that are another secret's.
func adoptAdvice(a *vendors.Account) string {
	return fmt.Sprintf("if that was this organization's, `analytics-mcp store adopt %s` brings its history back", a.Name)
}
