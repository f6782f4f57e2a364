package usage

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/store/erase"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/forecast"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Cap is a monthly limit that a vendor holds for one account. Results call it a budget, as the vendor does.
type Cap struct {
	Vendor  string `json:"vendor"`
	Account string `json:"account"`
	// Limit is in digits, as it may have more than a JSON number holds.
	Limit string `json:"limit"`
	Unit  string `json:"unit"`
}

// caps reads a vendor's per-person limits, if it has any. Failing to is a note, as the usage stands without them.
func (s *Service) caps(ctx context.Context, a *vendors.Account) (caps []Cap, note string) {
	if a.Budgets == nil || a.Problem != nil {
		return nil, ""
	}
	var overrides []vendors.Override
	forgotten, err := erase.Load(ctx, s.Store)
	if err == nil {
		err = s.Cache.Live(ctx, a, func(session vendors.Session) (err error) {
			overrides, _, err = a.Budgets.Read(ctx, session, nil)
			return err
		})
	}
	if err != nil {
		why, _ := cache.Explain(ctx, a, err)
		return nil, fmt.Sprintf("%s's budgets could not be read, so none are shown: %s", a.Title, why)
	}
	units := map[fact.Metric]string{fact.Credits: a.Currencies[0].Unit, fact.CostUSD: fact.USD}
	for _, o := range overrides {
		if unit := units[a.Budgets.Resources()[o.Resource]]; unit != "" && !forgotten.Has(a.Name, o.String()) {
			caps = append(caps, Cap{Vendor: a.Name, Account: o.String(), Limit: o.Limit, Unit: unit})
		}
	}
	return caps, ""
}

// holdAgainstCaps gives the rows of a forecast by user their budgets.
func (s *Service) holdAgainstCaps(ctx context.Context, sc scope, p vendorFacts, f *Forecast, rows []ForecastRow) (err error) {
	a := p.key.Account
	caps, note := s.caps(ctx, a)
	if f.Note(note); a.Budgets == nil || note != "" {
		return nil
	}
	// A budget limits one account, not everything that aliases fold into its person.
	accounts, unfolded := rows, sc
	if sc.directory.HasAliases() {
		unfolded.labelling = s.labelling(nil)
		if accounts, err = unfolded.project(ctx, p, f.Metric, []fact.Dimension{fact.User}); err != nil {
			return err
		}
	}
	rowOf, accountOf := indexByUser(rows), indexByUser(accounts)
	var past []string
	var heading []*ForecastRow
	for _, b := range caps {
		row, account := rowOf[sc.directory.User(b.Account)], accountOf[unfolded.directory.User(b.Account)]
		limit, err := fact.ParseNumber(b.Limit)
		if err != nil || row == nil || account == nil || row.ExceedsOn != 0 {
			continue
		}
		limit, ok := a.Prices.On(0).Convert(limit, b.Unit, row.Unit)
		if !ok {
			f.Notef("%s's budgets are in %s, so they are not held against %s.", a.Title, b.Unit, row.Unit)
			continue
		}
		if account.Used != row.Used {
			f.Note("Where a person has several accounts, the row adds them up, but budget and exceeds_on are those of one account.")
		}
		switch row.limit(limit, *account); {
		case account.Used.Float() > limit.Float():
			past = append(past, row.User)
		case row.ExceedsOn != 0:
			heading = append(heading, row)
		}
	}
	noteOverruns(f, a, past, heading)
	f.Note(onlyOverrides(a))
	return nil
}

func onlyOverrides(a *vendors.Account) string {
	return a.Title + " shows only overrides, not its default limit."
}

// noteOverruns names those whom a list of the heaviest users may well leave out.
func noteOverruns(f *Forecast, a *vendors.Account, past []string, heading []*ForecastRow) {
	const most = 12
	if slices.Sort(past); len(past) > 0 {
		f.Notef("Already past their %s budget, on an estimated day: %s.", a.Title, plain.List(slices.Compact(past), most))
	}
	slices.SortFunc(heading, func(a, b *ForecastRow) int {
		return cmp.Or(cmp.Compare(a.ExceedsOn, b.ExceedsOn), cmp.Compare(a.User, b.User))
	})
	names := make([]string, len(heading))
	for i, row := range heading {
		names[i] = fmt.Sprintf("%s (%s)", row.User, row.ExceedsOn)
	}
	if len(names) > 0 {
		f.Notef("Heading past their %s budget: %s.", a.Title, plain.List(names, most))
	}
}

func indexByUser(rows []ForecastRow) map[string]*ForecastRow {
	index := make(map[string]*ForecastRow, len(rows))
	for i := range rows {
		index[rows[i].User] = &rows[i]
	}
	return index
}

// capLimits holds a vendor's caps against the accounts that they are set on. sc has no directory, so no alias is folded in.
func (s *Service) capLimits(ctx context.Context, sc scope, a *vendors.Account, b *Budgets) error {
	caps, note := s.caps(ctx, a)
	if a.Problem != nil {
		note = answer.Sentence(a.Problem.Error())
	}
	if note != "" {
		b.Sources = []answer.Source{{Vendor: a.Name, Status: answer.Unavailable, Detail: note}}
		b.Gaps = gapsOf(b.Sources...)
		return nil
	}
	b.Sources = []answer.Source{{Vendor: a.Name, Status: answer.OK}}
	b.Note(onlyOverrides(a))
	for _, metric := range []fact.Metric{fact.Credits, fact.CostUSD} {
		var limits []Limit
		for _, c := range caps {
			// A cap too large to parse is the usual way to set none.
			if limit, err := fact.ParseNumber(c.Limit); err == nil && (c.Unit == fact.USD) == (metric == fact.CostUSD) {
				limits = append(limits, Limit{Kind: VendorCap, Name: (*people.Directory)(nil).User(c.Account), Vendor: a.Name, Limit: limit, Unit: c.Unit})
			}
		}
		if len(limits) == 0 {
			continue
		}
		if err := sc.holdCaps(ctx, a, metric, limits, b); err != nil {
			return err
		}
	}
	return nil
}

func (sc scope) holdCaps(ctx context.Context, a *vendors.Account, metric fact.Metric, limits []Limit, b *Budgets) error {
	by := []fact.Dimension{fact.User}
	p := sc.gather(ctx, lookup{account: a, need: planner.Need{Metric: metric, Dimensions: by, Buckets: append(forecast.Spans(sc.today), sc.today.Only())}})
	if p.Status == answer.Unsupported {
		p.Status, p.Detail = answer.Unavailable, fmt.Sprintf("Its caps in %s cannot be judged. %s", limits[0].Unit, p.Detail)
	}
	b.restOn(envelopeOf(sc, []vendorFacts{p}))
	lacks := sc.shortfall(ctx, p)
	if lacks.gap || lacks.leftOut {
		b.Gaps = append(b.Gaps, gapsOf(p.Source)...)
	}
	all, oneUnit, err := sc.outlooks(ctx, p, metric, by)
	accounts := map[string]outlook{}
	for _, o := range all {
		accounts[o.user] = o
	}
	for _, l := range limits {
		l.Partial, l.unsure = lacks.low(), lacks.unsure()
		l.Ends = sc.today.Month().End
		if p.HasData() {
			l = accounts[l.Name].against(l, sc.today, metric, oneUnit && !lacks.gap)
		}
		b.All = append(b.All, l.judged())
	}
	return err
}
