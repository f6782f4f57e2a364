// Package usage owns the questions that are answered from facts: reports, queries, one person, the forecast, anomalies and
// idle seats. Each gathers facts through the cache, tallies them in memory, and says what it lacks.
package usage

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/cache/quota"
	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/budgetfile"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/sandbox"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Service answers questions. It is safe for concurrent use.
type Service struct {
	// Vendors is all that exist, and Accounts those that are on, in the same order.
	Vendors  []*vendors.Vendor
	Accounts []*vendors.Account
	Cache    *cache.Cache
	Ledger   *quota.Ledger
	Store    *store.Store
	// People and BudgetsFile are nil without such a file.
	People      *people.File
	BudgetsFile *budgetfile.File
	// Misspelt has a sentence for each variable that is set, and is nearly one of ours.
	Misspelt []string

	mu         sync.Mutex
	labellings []labelling

	sandbox sandbox.Runner
}

// Close abandons any fetch, and ends the child process that waits for a query.
func (s *Service) Close() {
	s.Cache.Close()
	s.sandbox.Close()
}

// PeriodArgs is the arguments that name a period.
type PeriodArgs struct {
	Period    string `json:"period,omitempty" jsonschema_description:"today, yesterday, this_week, last_week (Monday to Sunday), this_month, last_month, this_quarter, last_quarter, this_year, last_year, last_N_days (ends yesterday), 2026-11, 2026-Q3, 2026-W50 or a date. Default last_7_days."`
	StartDate string `json:"start_date,omitempty" jsonschema_description:"Instead of period: the first day, YYYY-MM-DD (UTC). Up to 2 years."`
	EndDate   string `json:"end_date,omitempty" jsonschema_description:"The last day, inclusive. Default today."`
}

func (w PeriodArgs) resolve(today period.Day) (period.Period, error) {
	return period.Resolve(w.Period, w.StartDate, w.EndDate, today)
}

// VendorArgs is the argument that narrows a question to some vendors. Their names are added to its schema at run time.
type VendorArgs struct {
	Vendors []string `json:"vendors,omitempty" jsonschema_description:"Default: all that are on."`
}

// scope is what a question can see: the day, the chosen vendors, and the people file.
type scope struct {
	labelling
	today    period.Day
	accounts []*vendors.Account
	cache    *cache.Cache
	// member is nil unless the caller is one.
	member *member
}

var errNoPeopleFile = errors.New("teams come from a people file, and none is set. Start the server with --people FILE " +
	"(or ANALYTICS_MCP_PEOPLE): a CSV with an email column, and optionally name, team and aliases")

var errNoTeams = errors.New("nobody in the people file has a team. Head the column that holds the teams \"team\" or \"department\", " +
	"and ask again; no restart is needed")

// begin returns what the caller may see. A broken people file stops only a question about people or teams.
func (s *Service) begin(ctx context.Context, chosen VendorArgs, aboutPeople, aboutTeams bool) (sc scope, err error) {
	who := caller.From(ctx)
	sc = scope{today: period.Today(ctx), cache: s.Cache}
	if !who.Allows(access.Totals) {
		return sc, errors.New("this caller may see nothing; sign in")
	}
	if aboutTeams && s.People == nil {
		return sc, errNoPeopleFile
	}
	// For a member, the file also tells which labels are somebody's name.
	if needed := aboutPeople || aboutTeams; needed || !who.Allows(access.People) {
		if sc.directory, err = s.loadPeople(ctx); err != nil && needed {
			return sc, err
		}
	}
	if aboutTeams && !sc.directory.HasTeams() {
		return sc, errNoTeams
	}
	if sc.labelling = s.labelling(sc.directory); !who.Allows(access.People) {
		sc = sc.confined(who.Self())
	}
	var off []string
	for _, v := range s.Vendors {
		if len(chosen.Vendors) > 0 && !slices.Contains(chosen.Vendors, v.Name) {
			continue
		}
		advice := fmt.Sprintf("%s is off; set %s to turn it on", v.Title, v.Secrets[0].Name)
		if a := s.account(v); a != nil {
			sc.accounts = append(sc.accounts, a)
		} else if off = append(off, advice); len(chosen.Vendors) > 0 {
			// A vendor that was asked for by name is a gap in the answer, not something to pass over.
			sc.accounts = append(sc.accounts, &vendors.Account{Name: v.Name, Title: v.Title, Vendor: v, Problem: plain.OwnReason(advice)})
		}
	}
	if len(sc.accounts) == 0 {
		return sc, fmt.Errorf("no vendor is on. %s. Or try invented data with --demo", strings.Join(off, ". "))
	}
	return sc, nil
}

// loadPeople keeps what is wrong with the file from a member, as that quotes its rows.
func (s *Service) loadPeople(ctx context.Context) (*people.Directory, error) {
	directory, err := s.People.Load()
	if err != nil && !caller.From(ctx).Allows(access.People) {
		err = errBrokenFile
	}
	return directory, err
}

func (s *Service) account(v *vendors.Vendor) *vendors.Account {
	if i := slices.IndexFunc(s.Accounts, func(a *vendors.Account) bool { return a.Vendor.Name == v.Name }); i >= 0 {
		return s.Accounts[i]
	}
	return nil
}

// each calls f for every item side by side, so that a slow vendor delays no other. A panic is passed to the caller.
func each[In, Out any](items []In, f func(In) Out) []Out {
	results := make([]Out, len(items))
	panics := make([]any, len(items))
	var running sync.WaitGroup
	for i, item := range items {
		running.Go(func() {
			defer func() { panics[i] = recover() }()
			results[i] = f(item)
		})
	}
	running.Wait()
	for _, p := range panics {
		if p != nil {
			panic(p)
		}
	}
	return results
}

// tryEach is each for work that can fail. It returns the first error in the items' order.
func tryEach[In, Out any](items []In, f func(In) (Out, error)) ([]Out, error) {
	type outcome struct {
		result Out
		err    error
	}
	var results []Out
	for _, o := range each(items, func(item In) (o outcome) {
		o.result, o.err = f(item)
		return o
	}) {
		if o.err != nil {
			return nil, o.err
		}
		results = append(results, o.result)
	}
	return results, nil
}
