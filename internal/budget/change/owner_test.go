package change_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/change"
	"github.com/analyticsmcp/analytics-mcp/internal/store/storetest"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// organization is one of several at one base URL, on one store.
type organization struct {
	*apptest.Fixture
	process *apptest.Process
}

// twoOrganizations runs on the real clock, as PostgreSQL cannot be reached from a fake one.
// Ana has a limit of 111 in the first, and of 50,000 in the second.
func twoOrganizations(t *testing.T, test func(t *testing.T, first, second organization)) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, location string) {
		start := func(secret, limit string) organization {
			s := apptest.New(t, sim.Options{People: 3, NoQuota: true})
			s.Only("augment")
			s.Store = location
			s.SetBudget(ana, limit)
			known := "Bearer " + s.Settings["AUGMENT_API_TOKEN"]
			s.Settings["AUGMENT_API_TOKEN"] = secret
			return organization{s, s.Start(apptest.OneShot, func(c *app.Config) {
				c.Demo = true
				c.Transport = signedAs{s.Simulator, known}
			})}
		}
		test(t, start("first-secret", "111"), start("second-secret", "50000"))
	})
}

// signedAs has a simulator take any secret for its own.
type signedAs struct {
	next          http.RoundTripper
	authorization string
}

func (s signedAs) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.Header.Set("Authorization", s.authorization)
	return s.next.RoundTrip(r)
}

func (o organization) account() *vendors.Account { return o.process.Usage.Accounts[0] }

// apply sets Ana's limit, and returns the id of the write.
func (o organization) apply(t *testing.T, limit string) string {
	require.Equal(t, change.Applied, set(o.process, previewed(t, o.process, limits(ana, limit))).Status)
	return history(o.process, `{}`).Rows[0].ID
}

func TestContractAnotherSecretNeitherListsNorRevertsAWriteUntilItAdoptsIt(t *testing.T) {
	twoOrganizations(t, func(t *testing.T, first, second organization) {
		revert := change.Request{Revert: first.apply(t, "222")}
		assert.NotRegexp(t, "adopt", history(first.process, `{}`).Notes)

		theirs := history(second.process, `{}`)
		assert.Empty(t, theirs.Rows)
		assert.Regexp(t, "leaves out 1 write .*store adopt augment", theirs.Notes)
		assert.Regexp(t, "another secret.*store adopt augment", second.process.Refusal(setTool, arguments(revert)))
		assert.Equal(t, "50000", second.Budgets()[ana])

		require.NoError(t, second.process.Store.MoveBudgetWrites(t.Context(), first.account().DataKey(), second.account().DataKey()))
		assert.Len(t, history(second.process, `{}`).Rows, 1)
		assert.NotRegexp(t, "adopt", history(second.process, `{}`).Notes)
		assert.Equal(t, "111", set(second.process, revert).Changes[0].New)
	})
}

func TestContractATokenIsGoodOnlyUnderItsOwnSecret(t *testing.T) {
	twoOrganizations(t, func(t *testing.T, first, second organization) {
		second.SetBudget(ana, "111")
		request := previewed(t, first.process, limits(ana, "222"))
		assert.Equal(t, change.Preview, set(second.process, request).Status)
		assert.Equal(t, change.Applied, set(first.process, request).Status)
		assert.Equal(t, change.Preview, set(second.process, request).Status, "nor does it learn the outcome")
		assert.Zero(t, writes(second.Fixture))
	})
}

func TestContractAnotherSecretDoesNotSettleAWrite(t *testing.T) {
	twoOrganizations(t, func(t *testing.T, first, second organization) {
		onWrite(first.Fixture, func(func() sim.Reply) sim.Reply { return sim.Reply{Status: 504} })
		require.Equal(t, change.Failed, set(first.process, previewed(t, first.process, limits(ana, "50000"))).Status)
		second.apply(t, "60000")
		assert.Contains(t, history(first.process, `{}`).Rows[0].Error, "may yet arrive")
	})
}

func TestContractAnEarlierReleasesWritesGoToTheFirstSecretThatReadsThem(t *testing.T) {
	twoOrganizations(t, func(t *testing.T, first, second organization) {
		id := first.apply(t, "222")
		asEarlierRelease := func(owner organization) {
			require.NoError(t, owner.process.Store.MoveBudgetWrites(t.Context(), owner.account().DataKey(), owner.account().Client.QuotaKey))
		}
		asEarlierRelease(first)
		assert.Len(t, history(second.process, `{}`).Rows, 1)
		assert.Empty(t, history(first.process, `{}`).Rows)

		asEarlierRelease(second)
		assert.Equal(t, "111", set(first.process, change.Request{Revert: id}).Changes[0].New)
		assert.Empty(t, history(second.process, `{}`).Rows)
	})
}

func TestAnEarlierReleasesWritesStayAtTheirBaseURL(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		set(p, previewed(t, p, limits(ana, "6000")))
		account := p.Usage.Accounts[0]
		require.NoError(t, p.Store.MoveBudgetWrites(t.Context(), account.DataKey(), account.Client.QuotaKey))
		s.Settings["AUGMENT_BASE_URL"] = "https://other.example.com"
		assert.Empty(t, history(s.Start(), `{}`).Rows)
		assert.Len(t, history(p, `{}`).Rows, 1)
	})
}

func TestOnlyTheAccountNamedAfterItsVendorInherits(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		vendor := p.Usage.Accounts[0].Vendor
		for name, want := range map[string]bool{"augment": true, "Augment": true, "labs": false} {
			account := vendor.ConnectAs(name, func(name string) string { return s.Settings[name] })
			assert.Equal(t, want, change.Inherits(account, account.Client.QuotaKey), name)
		}
	})
}
