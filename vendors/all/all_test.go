package all_test

import (
	"cmp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/vendortest"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

func TestEveryNameIsUnique(t *testing.T) {
	seen := map[string]bool{}
	claim := func(kind, within, name string) {
		assert.Regexp(t, `^[A-Za-z][A-Za-z0-9_]*$`, name, kind)
		key := kind + " " + within + name
		assert.False(t, seen[key], "%s is declared twice", key)
		seen[key] = true
	}
	for _, v := range all.Vendors() {
		claim("vendor", "", v.Name)
		for _, s := range v.Settings() {
			claim("setting", "", s.Name)
		}
		for _, c := range v.Currencies {
			claim("unit", "", c.Unit)
		}
		for _, e := range v.Endpoints {
			claim("tool", v.Name+"_", e.Name)
		}
		for _, l := range v.RateLimits() {
			claim("limit", v.Name+"/", l.Name)
		}
		for _, d := range v.Datasets {
			claim("dataset", v.Name+"/", d.Name)
			for _, f := range d.Stored() {
				claim("feed", v.Name+"/"+d.Name+"/", f.Name)
			}
		}
	}
}

func TestEveryVendorIsWhole(t *testing.T) {
	for _, v := range all.Vendors() {
		t.Run(v.Name, func(t *testing.T) {
			assert.Contains(t, v.Endpoints, v.Probe)
			assert.True(t, len(v.Figures) > 0 && len(v.Assumptions) > 0, "its reference must say what its figures are")
			assert.Regexp(t, `^(/.+)?/$`, v.Prefix)
			assert.Regexp(t, `^(https://|$)`, v.BaseURL.Default)
			assert.Equal(t, v.Dataset(fact.Credits) != nil, len(v.Currencies) > 0, "credits need a currency")
			for _, s := range v.Settings() {
				assert.True(t, s.Title != "" && s.Help != "", "%s is not described", s.Name)
			}
			for _, l := range v.RateLimits() {
				assert.True(t, l.Block > 0 && l.Per > 0 && l.Per <= 24*time.Hour, "the store keeps no more than days of %s", l.Name)
				assert.Greater(t, cmp.Or(l.Burst, l.Requests)*8/10, l.Reserve, "the default share must leave room in %s", l.Name)
			}
			if v.Allowance != nil {
				assert.Contains(t, v.Endpoints, v.Allowance.Endpoint)
			}
		})
	}
}

// scriptedVendors opens a scripted session with the settings of each variant, since accounts differ in what they offer.
func scriptedVendors() map[string]func(*testing.T) *vendortest.Session {
	sessions := map[string]func(*testing.T) *vendortest.Session{}
	for _, v := range all.Vendors() {
		for name, variant := range variants(v) {
			var settings []string
			for setting, value := range all.Simulator(sim.Options{Vendors: variant}).API(v.Name).Env {
				settings = append(settings, setting+"="+value)
			}
			sessions[name] = func(t *testing.T) *vendortest.Session { return vendortest.New(t, v, settings...) }
		}
	}
	return sessions
}

func TestEveryEndpointReadsAndNeedsNoArguments(t *testing.T) {
	for name, scripted := range scriptedVendors() {
		for _, e := range scripted(t).Account().Endpoints {
			t.Run(name+"_"+e.Name, func(t *testing.T) {
				assert.False(t, e.Writes, "a write must go through a preview")
				assert.True(t, e.Title != "" && strings.HasSuffix(e.Description, "."))
				assert.Equal(t, e.Paging != nil, e.PageSize > 0)
				assert.True(t, e.Paging == nil || e.List != "", "a cursor leads through a list")

				s := scripted(t).OK(`{"unrelated": 1}`)
				_, err := s.Join(e.Name, `{}`)
				require.ErrorContains(t, err, "cannot be trusted: it has no")
				assert.True(t, strings.HasSuffix(s.Requests[0].URL.Path, e.Path[strings.LastIndex(e.Path, "}")+1:]))
			})
		}
	}
}

func TestTheFinestFeedHasEverythingThatTheOthersDo(t *testing.T) {
	for name, scripted := range scriptedVendors() {
		for _, d := range scripted(t).Account().Datasets {
			for _, f := range d.Feeds {
				t.Run(name+"/"+d.Name+"/"+f.Name, func(t *testing.T) {
					if d.FetchAll == nil {
						assert.Subset(t, d.Finest().Dimensions, f.Dimensions)
						assert.Subset(t, d.Finest().Metrics, f.Metrics)
					} else {
						assert.True(t, f.Fetch == nil && f.Endpoint == d.Finest().Endpoint && f.Daily == d.Finest().Daily, "they come together")
					}
					assert.True(t, !f.People || d.Finest().People && slices.Contains(f.Dimensions, fact.User))
					assert.Contains(t, scripted(t).Account().RateLimits(), f.Endpoint.RateLimit)
					assert.Equal(t, d.Schedule, f.Endpoint.Schedule)
					assert.Positive(t, d.Cadence)

					_, err := scripted(t).OK(`{}`).Fetch(d.Name+"/"+f.Name, vendortest.Days.End.Only())
					assert.ErrorContains(t, err, "cannot be trusted", "an empty object is not an empty day")
				})
			}
		}
	}
}
