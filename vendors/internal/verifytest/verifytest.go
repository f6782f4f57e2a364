// Package verifytest runs a vendor's checks on accounts of its simulator, honest and otherwise.
package verifytest

import (
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/verify"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Tamper changes a simulator's reply.
type Tamper func(sim.Request, sim.Reply) sim.Reply

// Replacing rewrites the replies of the paths that end in suffix.
func Replacing(suffix, pattern, with string) Tamper {
	compiled := regexp.MustCompile(pattern)
	return func(r sim.Request, reply sim.Reply) sim.Reply {
		if strings.HasSuffix(r.Path, suffix) {
			reply.Body = compiled.ReplaceAll(reply.Body, []byte(with))
		}
		return reply
	}
}

// Account is a simulator's Options, with settings that differ from the right ones and a change to its replies.
type Account struct {
	Options  any
	Settings map[string]string
	Tamper   Tamper
	// Contradicts has the vendor's own checks that must fail, each with some of what it must say. With none, every check must pass.
	Contradicts Says
}

// Says has some text for each check's name.
type Says map[string]string

// Outcomes verifies an account, and returns its checks' outcomes by name.
func (a Account) Outcomes(t *testing.T, v *vendors.Vendor) map[string]verify.Outcome {
	outcomes := map[string]verify.Outcome{}
	apptest.Run(t, sim.Options{People: 30, Vendors: []any{a.Options}}, func(t *testing.T, s *apptest.Fixture) {
		s.Only(v.Name)
		maps.Copy(s.Settings, a.Settings)
		if a.Tamper != nil {
			s.Intercept(func(r sim.Request, honest func() sim.Reply) sim.Reply { return a.Tamper(r, honest()) })
		}
		p := s.Start(apptest.OneShot)
		_, err := verify.Run(p.Context, p.Usage.Cache, p.Usage.Accounts[0], func(o verify.Outcome) { outcomes[o.Check.Name] = o })
		require.NoError(t, err)
		if slices.ContainsFunc(v.RateLimits(), func(l *wire.RateLimit) bool { return l.Scarce }) {
			assert.LessOrEqual(t, len(slices.DeleteFunc(s.Requests(v.Name), func(r sim.Request) bool { return r.Method != http.MethodGet })), 2)
		}
	})
	return outcomes
}

// Run holds each account's outcomes to its Contradicts.
func Run(t *testing.T, v *vendors.Vendor, accounts []Account) {
	for i, a := range accounts {
		outcomes := a.Outcomes(t, v)
		assert.NotEmpty(t, outcomes)
		for name, says := range a.Contradicts {
			require.Contains(t, outcomes, name)
			assert.Equal(t, vendors.Contradicted, outcomes[name].Verdict, "account %d: %s", i, outcomes[name])
			assert.Contains(t, outcomes[name].String(), says)
		}
		for name, o := range outcomes {
			_, fails := a.Contradicts[name]
			if len(a.Contradicts) == 0 {
				assert.Equal(t, vendors.Confirmed, o.Verdict, "account %d: %s", i, o)
			} else if !fails && slices.ContainsFunc(v.Checks, func(own *vendors.Check) bool { return own.Name == name }) {
				assert.NotEqual(t, vendors.Contradicted, o.Verdict, "account %d: %s", i, o)
			}
		}
	}
}
