package all_test

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// days are long closed, and take in a weekend and the turn of a month.
var days = period.Range{Start: period.Date(2026, time.October, 30), End: period.Date(2026, time.November, 2)}

// subject is one vendor's client, on one variant of its simulator. It is a vendors.Session with no quota and no retries.
type subject struct {
	*apptest.Fixture
	vendor    *vendors.Vendor
	account   *vendors.Account
	transport http.RoundTripper
	t         *testing.T
}

// variants names each value of sim.Options.Vendors under which a vendor is checked.
func variants(v *vendors.Vendor) map[string][]any {
	named := map[string][]any{v.Name: nil}
	for i, variant := range all.Simulator(sim.Options{}).API(v.Name).Variants {
		named[fmt.Sprint(v.Name, " variant ", i+1)] = []any{variant}
	}
	return named
}

// eachVendor runs a test on every variant of every vendor, with that vendor alone turned on.
func eachVendor(t *testing.T, options sim.Options, test func(*testing.T, *subject)) {
	for _, v := range all.Vendors() {
		for name, variant := range variants(v) {
			options.Vendors = variant
			t.Run(name, func(t *testing.T) {
				apptest.Run(t, options, func(t *testing.T, fixture *apptest.Fixture) {
					fixture.Only(v.Name)
					s := &subject{Fixture: fixture, vendor: v, transport: fixture.Simulator, t: t}
					s.connect()
					test(t, s)
				})
			})
		}
	}
}

func (s *subject) connect() {
	s.account = s.vendor.Connect(func(name string) string { return s.Settings[name] })
	require.NotNil(s.t, s.account, "the simulator's Env must turn the vendor on")
	require.NoError(s.t, s.account.Problem)
}

func (s *subject) Account() *vendors.Account { return s.account }

func (s *subject) Send(ctx context.Context, r wire.Request, read func(wire.Reply) error) error {
	reply, err := s.account.Client.Send(ctx, s.transport, r)
	if err != nil {
		return err
	}
	if err := read(reply); err != nil {
		return s.account.Client.Garbled(err)
	}
	return nil
}

// join calls an endpoint as its tool does when it is given no arguments.
func (s *subject) join(e *wire.Endpoint) error {
	r, err := e.Prepare(e.NewArgs(), period.DayOf(time.Now()))
	require.NoError(s.t, err, e.Name)
	_, err = wire.Join(s.t.Context(), s, r)
	return err
}

// feeds yields every feed of usage and of the lists.
func (s *subject) feeds(yield func(*vendors.Dataset, *vendors.Feed) bool) {
	for _, d := range slices.Concat(s.account.Datasets, s.account.Lists()) {
		for _, f := range d.Feeds {
			if !yield(d, f) {
				return
			}
		}
	}
}

// fetch returns a feed's blocks for days, or for today if it is a list, as the cache would read them.
func (s *subject) fetch(d *vendors.Dataset, f *vendors.Feed) (map[period.Range]*fact.Block, error) {
	wanted, blocks := days, map[period.Range]*fact.Block{}
	if slices.Contains(s.account.Lists(), d) {
		wanted = period.DayOf(time.Now()).Only()
	}
	for start := wanted.Start; start <= wanted.End; start += period.Day(f.MaxDays()) {
		fetched, err := d.Fetch(s.t.Context(), s, f, period.Range{Start: start, End: min(wanted.End, start+period.Day(f.MaxDays()-1))})
		if err != nil {
			return nil, err
		}
		out := fetched[slices.IndexFunc(fetched, func(facts vendors.Facts) bool { return facts.Feed == f })].Builder
		for _, encoded := range out.Finish() {
			b, err := fact.Decode(encoded.Data, &fact.Names{})
			require.NoError(s.t, err)
			if d.Adjust != nil {
				d.Adjust(s.account, b)
			}
			blocks[encoded.Days] = b
		}
	}
	return blocks, nil
}

// members returns the user behind each id in a dataset.
func (s *subject) members(d *vendors.Dataset) map[string]string {
	users := map[string]string{}
	if list := s.account.Members; d.ByID && list != nil {
		blocks, err := s.fetch(list, list.Finest())
		require.NoError(s.t, err)
		for _, b := range blocks {
			maps.Insert(users, vendors.MembersIn(b))
		}
	}
	return users
}

// truth returns the rows on some days that a dataset should see.
func (s *subject) truth(d *vendors.Dataset, days period.Range) (rows []sim.Fact) {
	for day := range days.Days() {
		for _, row := range s.Truth(s.account.Vendor.Name, day) {
			measured := func(m fact.Metric) bool { _, has := row.Values[m]; return has }
			if row.Dataset == d.Name || row.Dataset == "" &&
				slices.ContainsFunc(d.Feeds, func(f *vendors.Feed) bool { return slices.ContainsFunc(f.Metrics, measured) }) {
				rows = append(rows, row)
			}
		}
	}
	return rows
}

// named returns the metric under which the truth and reports have a column. That of credits may hold dollars.
func (s *subject) named(m fact.Metric) fact.Metric {
	if m == fact.Credits && slices.Contains(s.account.Currencies, vendors.Dollars) && len(sums(s.truth(s.account.Dataset(m), days), m)) == 0 {
		return fact.CostUSD
	}
	return m
}

// rowsIn returns the rows of a block that show any use, in the form of the truth.
func rowsIn(b *fact.Block, members map[string]string) (rows []sim.Fact) {
	used := b.Used()
	for i := range b.Rows {
		row := sim.Fact{Labels: sim.Labels{}, Values: sim.Values{}}
		for d, column := range b.Labels {
			row.Labels[d] = b.Names.Of(d)[column[i]]
		}
		for m, column := range b.Values {
			row.Values[m] = column[i]
		}
		row.Labels[fact.User] = cmp.Or(members[strings.ToLower(row.Labels[fact.User])], row.Labels[fact.User])
		if used(i) {
			rows = append(rows, row)
		}
	}
	return rows
}

// sums groups a metric by some dimensions, leaving out zeros. For active users it counts people.
func sums(rows []sim.Fact, m fact.Metric, by ...fact.Dimension) map[string]string {
	kept, counted := map[string]int64{}, map[[2]string]bool{}
	for _, row := range rows {
		key, user := keyOf(row.Labels, by...), keyOf(row.Labels, fact.User)
		if m != fact.ActiveUsers {
			kept[key] += row.Values[m]
		} else if !row.Uncounted && user != fact.Unknown && !counted[[2]string{key, user}] {
			kept[key]++
			counted[[2]string{key, user}] = true
		}
	}
	figures := map[string]string{}
	for key, sum := range kept {
		if sum != 0 {
			figures[key] = m.Number(sum).String()
		}
	}
	return figures
}

func keyOf(labels sim.Labels, by ...fact.Dimension) string {
	var key []string
	for _, d := range by {
		label := cmp.Or(labels[d], fact.Unknown)
		if strings.Contains(label, "@") {
			label = strings.ToLower(label)
		}
		key = append(key, label)
	}
	return strings.Join(key, " / ")
}
