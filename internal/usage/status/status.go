// Package status owns usage_status: what is set up, what is left of each quota, and which days are held.
package status

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/cache/quota"
	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/limits"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Status is what is set up, what is left of each quota, and which days are held.
type Status struct {
	answer.Envelope
	Setup   []SetupStep    `json:"setup"`
	Vendors []VendorStatus `json:"vendors"`
	Quotas  []Quota        `json:"quotas"`
	Held    []Held         `json:"coverage"`
	Keeping *Keeping       `json:"keeping,omitempty"`
	People  string         `json:"people"`
	Budgets string         `json:"budgets"`
	// Healthy is false if a setting, the store, the people file or the budgets file is wrong.
	Healthy bool `json:"healthy"`
}

// VendorStatus says whether a vendor is on. Detail says how to turn it on, or what is wrong with it.
type VendorStatus struct {
	Vendor string `json:"vendor"`
	On     bool   `json:"on"`
	Detail string `json:"detail,omitempty"`
	// Offers says what can be asked of it, and Prices which are set.
	Offers []string `json:"offers,omitempty"`
	Prices []string `json:"prices,omitempty"`
}

// Quota is our share of one limit.
type Quota struct {
	Vendor    string `json:"vendor"`
	Name      string `json:"name"`
	Limit     string `json:"limit"`
	Allowed   int    `json:"allowed"`
	Used      int    `json:"used"`
	Remaining int    `json:"remaining"`
	// RetryAfterSeconds is how long until a request may be sent, if none may be now.
	RetryAfterSeconds int `json:"retry_after_seconds,omitempty"`
}

// Held is the days of a dataset that are held: at the finest grain, which answers anything, and at any.
type Held struct {
	Vendor     string `json:"vendor"`
	Dataset    string `json:"dataset"`
	Days       int    `json:"days"`
	FinestDays int    `json:"finest_days"`
	Finest     string `json:"finest,omitempty"`
}

// Keeping is how far --keep-days has come. What has failed counts in neither CaughtUp nor SecondsLeft.
type Keeping struct {
	Days        int       `json:"days"`
	CaughtUp    bool      `json:"caught_up"`
	SecondsLeft int       `json:"seconds_left,omitempty"`
	Backlog     []Backlog `json:"backlog,omitempty"`
}

// Backlog is the days of a dataset that are still to be fetched. Detail says why that failed, if it did.
type Backlog struct {
	Vendor   string `json:"vendor"`
	Dataset  string `json:"dataset"`
	DaysLeft int    `json:"days_left"`
	Detail   string `json:"detail,omitempty"`
}

// Service answers for the status. It is safe for concurrent use.
type Service struct {
	Usage  *usage.Service
	Limits *limits.Service
	Ledger *quota.Ledger
	// Misspelt has a sentence for each variable that is set, and is nearly one of ours.
	Misspelt []string
}

// Ask asks no vendor, and reports a broken store rather than failing on it.
func (s *Service) Ask(ctx context.Context) *Status {
	status := &Status{Envelope: answer.New(period.DayOf(time.Now())), Setup: []SetupStep{}, Quotas: []Quota{}, Held: []Held{}, Healthy: true}
	for _, v := range s.Usage.Vendors {
		status.Vendors = append(status.Vendors, s.vendorStatus(ctx, v))
	}
	for _, a := range s.Usage.Accounts {
		status.addFault(a.Name, a.Problem)
	}
	status.addFault("", s.readStore(ctx, status))
	if s.Usage.Cache.Unmetered() {
		status.Note("The demo waits for no quota; with real vendors a first question can take minutes.")
	}

	directory, err := s.Usage.LoadPeople(ctx)
	status.addFault("", err)
	switch {
	case s.Usage.People == nil:
		status.People = "none; set --people to a CSV of email, name and team to ask about teams"
	case err != nil:
		status.People = "cannot be read"
	case !caller.From(ctx).Allows(access.People):
		status.People = "set"
	default:
		status.People = directory.Summary()
		status.addSteps("", directory.Notes()...)
	}
	var faults []string
	status.Budgets, faults = s.Limits.FileStatus(ctx)
	status.Healthy = status.Healthy && len(faults) == 0
	status.addSteps("", faults...)

	if len(s.Usage.Accounts) == 0 {
		status.addSteps("", "Turn a vendor on by setting its secret, or try invented data with --demo.")
	}
	status.addSteps("", s.Misspelt...)
	for _, a := range s.Usage.Accounts {
		status.addSteps(a.Name, s.missingPrices(ctx, a)...)
	}
	return status
}

// readStore fills in the quotas and the days that are held.
func (s *Service) readStore(ctx context.Context, status *Status) (err error) {
	if err := s.Usage.Store.Check(ctx); err != nil {
		return err
	}
	if status.Quotas, err = s.Quotas(ctx); err != nil {
		return err
	}
	if status.Held, err = s.heldDays(ctx); err != nil {
		return err
	}
	status.Keeping, err = s.keeping(ctx)
	return err
}

func (s *Service) vendorStatus(ctx context.Context, v *vendors.Vendor) VendorStatus {
	a := s.Usage.AccountAt(v)
	switch {
	case a == nil:
		var secrets []string
		for _, secret := range v.Secrets {
			secrets = append(secrets, secret.Name)
		}
		detail := "Set " + strings.Join(secrets, " or ")
		if v.BaseURL.Default == "" {
			detail += ", and " + v.BaseURL.Name
		}
		return VendorStatus{Vendor: v.Name, Detail: detail + "."}
	case a.Problem != nil:
		return VendorStatus{Vendor: v.Name, On: true, Detail: answer.Sentence(a.Problem.Error())}
	}
	status := VendorStatus{Vendor: v.Name, On: true, Offers: offersOf(a), Prices: pricesOf(a)}
	if err := s.Usage.Cache.BackingOff(ctx, a); err != nil {
		status.Detail, _ = cache.Explain(ctx, a, err)
	}
	status.Detail = strings.TrimSpace(status.Detail + " " + s.Usage.Cache.Adoptable(ctx, a))
	return status
}

// Quotas reads the ledger for every limit of the vendors that are on.
func (s *Service) Quotas(ctx context.Context) ([]Quota, error) {
	quotas := []Quota{}
	for _, a := range s.Usage.Accounts {
		for _, limit := range a.RateLimits() {
			b, err := s.Ledger.Balance(ctx, a.Client.QuotaKey, limit)
			if err != nil {
				return quotas, err
			}
			q := Quota{
				Vendor: a.Vendor.Name, Name: limit.Name, Limit: limit.String(), Allowed: b.Allowed, Used: b.Used,
				Remaining: max(0, b.Allowed-b.Used), RetryAfterSeconds: plain.Seconds(b.Next),
			}
			if b.Blocked.Wait > 0 {
				q.Remaining = 0
			}
			quotas = append(quotas, q)
		}
	}
	return quotas, nil
}

func (s *Service) heldDays(ctx context.Context) ([]Held, error) {
	held := []Held{}
	for _, a := range s.Usage.Accounts {
		for _, d := range a.Datasets {
			finest, some, err := s.Usage.Cache.Held(ctx, cache.Key{Account: a, Dataset: d})
			if err != nil {
				return held, err
			}
			held = append(held, Held{Vendor: a.Vendor.Name, Dataset: d.Name, Days: some.Len(), FinestDays: finest.Len(), Finest: finest.String()})
		}
	}
	return held, nil
}

// keeping returns nil without --keep-days.
func (s *Service) keeping(ctx context.Context) (*Keeping, error) {
	if s.Usage.Cache.KeepDays() == 0 {
		return nil, nil
	}
	k := &Keeping{Days: s.Usage.Cache.KeepDays(), CaughtUp: true}
	for _, a := range s.Usage.Accounts {
		backlogs, left, err := s.Usage.Cache.Backlogs(ctx, a)
		if err != nil {
			return nil, err
		}
		k.CaughtUp = k.CaughtUp && left == 0
		k.SecondsLeft = max(k.SecondsLeft, plain.Seconds(left))
		for _, b := range backlogs {
			line := Backlog{Vendor: a.Vendor.Name, Dataset: b.Dataset.Name, DaysLeft: b.Days}
			if b.Failure != nil {
				why, _ := cache.Explain(ctx, a, b.Failure)
				line.Detail = plain.Line(why, 200)
			}
			k.Backlog = append(k.Backlog, line)
		}
	}
	return k, nil
}

// Probe tries each secret with one cheap request, past the cache but within the quota.
func (s *Service) Probe(ctx context.Context) []answer.Source {
	withSecret := slices.DeleteFunc(slices.Clone(s.Usage.Accounts), func(a *vendors.Account) bool { return a.Client == nil })
	return usage.Each(withSecret, func(a *vendors.Account) answer.Source {
		source := answer.Source{Vendor: a.Vendor.Name, Status: answer.OK}
		if err := s.Usage.Cache.Live(ctx, a, func(session vendors.Session) error {
			request, err := a.Probe.Prepare(a.Probe.NewArgs(), period.DayOf(time.Now())-1)
			if err == nil {
				_, err = wire.Join(ctx, session, request)
			}
			return err
		}); err != nil {
			source.Status = answer.Unavailable
			source.Detail, source.RetryAfterSeconds = cache.Explain(ctx, a, err)
		}
		return source
	})
}
