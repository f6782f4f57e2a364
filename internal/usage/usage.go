// Package usage is the core that every question is built on. A question begins a Scope, and its facts then pass four stages:
// they are gathered (gather.go), priced (price.go), labelled (label.go) and summed (sum.go). Each question is a package below this one.
package usage

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Service is what all questions share. It is safe for concurrent use.
type Service struct {
	// Vendors is all that exist, and Accounts those that are on, in the same order.
	Vendors  []*vendors.Vendor
	Accounts []*vendors.Account
	Cache    *cache.Cache
	Store    *store.Store
	// People is nil without a people file.
	People *people.File

	labellers labellers
}

// PeriodArgs is the arguments that name a period.
type PeriodArgs struct {
	Period    string `json:"period,omitempty" jsonschema_description:"today, yesterday, this_week, last_week (Monday to Sunday), this_month, last_month, this_quarter, last_quarter, this_year, last_year, last_N_days (ends yesterday), 2026-11, 2026-Q3, 2026-W50 or a date. Default last_7_days."`
	StartDate string `json:"start_date,omitempty" jsonschema_description:"Instead of period: the first day, YYYY-MM-DD (UTC). Up to 2 years."`
	EndDate   string `json:"end_date,omitempty" jsonschema_description:"The last day, inclusive. Default today."`
}

// Resolve returns the days that the arguments mean.
func (args PeriodArgs) Resolve(today period.Day) (period.Period, error) {
	return period.Resolve(args.Period, args.StartDate, args.EndDate, today)
}

// VendorArgs is the argument that narrows a question to some vendors. Their names are added to its schema at run time.
type VendorArgs struct {
	Vendors []string `json:"vendors,omitempty" jsonschema_description:"Default: all that are on."`
}

// Subject is what a question is about, as far as that decides its scope.
type Subject struct {
	VendorArgs
	// People and Teams mean that it tells those apart. Only then does a broken people file stop it.
	People, Teams bool
}

// Scope is what one question can see.
type Scope struct {
	Today    period.Day
	Accounts []*vendors.Account
	// People is the people file as the caller may see it. It is nil if there is none, or the question has no use for it.
	People *people.Directory

	service    *Service
	labeller   *labeller
	dimensions dimensions
	// member is nil unless the caller is one.
	member *member
}

var (
	errNoView       = errors.New("this caller may see nothing; sign in")
	errNoPeopleFile = errors.New("teams come from a people file, and none is set. Start the server with --people FILE " +
		"(or ANALYTICS_MCP_PEOPLE): a CSV with an email column, and optionally name, team and aliases")
	errNoTeams = errors.New("nobody in the people file has a team. Head the column that holds the teams \"team\" or \"department\", " +
		"and ask again; no restart is needed")
)

// Begin returns the scope of a question by the context's caller.
func (s *Service) Begin(ctx context.Context, about Subject) (Scope, error) {
	view := caller.From(ctx).View
	if !view.Allows(access.Totals) {
		return Scope{}, errNoView
	}
	directory, err := s.directoryFor(ctx, about)
	if err != nil {
		return Scope{}, err
	}
	accounts, err := s.choose(about.Vendors)
	if err != nil {
		return Scope{}, err
	}
	today := period.Today(ctx)
	labeller := s.labellers.of(directory, today)
	scope := Scope{Today: today, Accounts: accounts, People: directory, service: s, labeller: labeller, dimensions: labeller.open}
	if !view.Allows(access.People) {
		return scope.confinedTo(view.Self()), nil
	}
	return scope, nil
}

// directoryFor loads the people file if a question needs it.
func (s *Service) directoryFor(ctx context.Context, about Subject) (*people.Directory, error) {
	if about.Teams && s.People == nil {
		return nil, errNoPeopleFile
	}
	if !about.People && !about.Teams {
		if caller.From(ctx).Allows(access.People) {
			return nil, nil
		}
		// For a member, the file also tells which labels are somebody's name. While it is broken, only addresses are masked.
		directory, _ := s.People.Load()
		return directory, nil
	}
	directory, err := s.LoadPeople(ctx)
	if err == nil && about.Teams && !directory.HasTeams() {
		return nil, errNoTeams
	}
	return directory, err
}

// LoadPeople returns the people file. It keeps what is wrong with it from a member, as that quotes its rows.
func (s *Service) LoadPeople(ctx context.Context) (*people.Directory, error) {
	directory, err := s.People.Load()
	if err != nil && !caller.From(ctx).Allows(access.People) {
		return nil, errBrokenFile
	}
	return directory, err
}

// choose returns the accounts of the named vendors, or with no names all that are on.
func (s *Service) choose(names []string) ([]*vendors.Account, error) {
	var accounts []*vendors.Account
	var off []string
	for _, vendor := range s.Vendors {
		named := slices.Contains(names, vendor.Name)
		if len(names) > 0 && !named {
			continue
		}
		if account := s.AccountAt(vendor); account != nil {
			accounts = append(accounts, account)
			continue
		}
		advice := fmt.Sprintf("%s is off; set %s to turn it on", vendor.Title, vendor.Secrets[0].Name)
		off = append(off, advice)
		// A vendor that was asked for by name is a gap in the answer, not something to pass over.
		if named {
			account := vendor.StoredAccount(vendor.Name)
			account.Problem = plain.OwnReason(advice)
			accounts = append(accounts, account)
		}
	}
	if len(accounts) == 0 {
		return nil, fmt.Errorf("no vendor is on. %s. Or try invented data with --demo", strings.Join(off, ". "))
	}
	return accounts, nil
}

// AccountAt returns the account at a vendor, or nil if the vendor is off.
func (s *Service) AccountAt(vendor *vendors.Vendor) *vendors.Account {
	for _, account := range s.Accounts {
		if account.Vendor.Name == vendor.Name {
			return account
		}
	}
	return nil
}
