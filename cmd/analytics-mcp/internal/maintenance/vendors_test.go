package maintenance_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/copilot/copilotsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/openai/openaisim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const (
	twoDays     = `"start_date":"2026-11-09","end_date":"2026-11-10"`
	spendByUser = `{` + twoDays + `,"metric":"spend_usd","group_by":["vendor","user"],"limit":200}`
	spendByKind = `{` + twoDays + `,"metric":"spend_usd","group_by":["vendor","charge"],"limit":200}`
)

// The calls that show people at the vendors that know them by more than an address.
var listingCalls = map[string]string{
	"copilot_seats": `{}`, "cursor_members": `{}`, "cursor_spend": `{}`, "cursor_daily_usage": `{` + twoDays + `}`,
	"anthropic_users": `{}`, "anthropic_cost": `{` + twoDays + `,"group_by":["actor"]}`, "chatgpt_users": `{}`, "chatgpt_usage": `{` + twoDays + `}`,
	"openai_users": `{}`, "openai_completions": `{` + twoDays + `,"group_by":["user_id"]}`,
}

// firstPerson returns the address of someone who uses every vendor, and a pattern for all their names and ids.
func firstPerson(s *apptest.Fixture) (string, *regexp.Regexp) {
	m := &s.Company().Members[0]
	return m.Email, regexp.MustCompile(`(?i)` + strings.Join([]string{m.Email, m.Name, copilotsim.Login(m), openaisim.UserID(m.Email), "user_01M0"}, "|"))
}

// naming returns the calls whose answers match.
func naming(p *apptest.Process, names *regexp.Regexp, calls map[string]string) (tools []string) {
	for tool, arguments := range calls {
		if result, text := apptest.Call[json.RawMessage](p, tool, arguments); names.MatchString(string(result) + text) {
			tools = append(tools, tool)
		}
	}
	return tools
}

func namesInFiles(s *apptest.Fixture, names *regexp.Regexp) (found []string) {
	time.Sleep(time.Second) // for the journal to be emptied
	for _, file := range must(filepath.Glob(s.Store + "*")) {
		found = append(found, names.FindAllString(string(must(os.ReadFile(file))), 3)...)
	}
	return found
}

func TestAPersonIsForgottenAtEveryVendorAndWhatIsPaidStays(t *testing.T) {
	apptest.Run(t, sim.Options{People: 6}, func(t *testing.T, s *apptest.Fixture) {
		p := s.WithEveryVendor().Start(apptest.OneShot)
		email, names := firstPerson(s)
		before := p.Report(spendByKind)
		require.Regexp(t, names, p.Report(spendByUser).Rows)
		require.Len(t, naming(p, names, listingCalls), len(listingCalls))

		must(keep(t, s.Store).Forget(t.Context(), []string{email, s.People()[1].Email}))
		assert.Equal(t, before.Rows, p.Report(spendByKind).Rows, "each of the two seats still counts")
		assert.NotRegexp(t, names, p.Report(spendByUser).Rows)
		assert.Empty(t, naming(p, names, listingCalls))

		// The vendors then delete the account, and know its usage by an id or a login alone.
		address := regexp.MustCompile(`(?i)"` + email + `"`)
		s.Intercept(func(_ sim.Request, honest func() sim.Reply) sim.Reply {
			reply := honest()
			reply.Body = address.ReplaceAll(reply.Body, []byte(`""`))
			return reply
		})
		time.Sleep(24 * time.Hour)
		assert.NotRegexp(t, names, p.Report(strings.ReplaceAll(spendByUser, "2026-11", "2026-09")).Rows)
		assert.Empty(t, namesInFiles(s, names))
	})
}

func TestAToolKnowsAForgottenPersonsLoginBeforeAnyReportWasAskedFor(t *testing.T) {
	apptest.Run(t, sim.Options{People: 6}, func(t *testing.T, s *apptest.Fixture) {
		email, names := firstPerson(s)
		must(keep(t, s.Store).Forget(t.Context(), []string{email}))
		assert.Empty(t, naming(s.WithEveryVendor().Start(apptest.OneShot), names, listingCalls))
		assert.Empty(t, namesInFiles(s, names))
	})
}

func TestRepliesAreDroppedOnceFactsTieAnIDInThemToAForgottenPerson(t *testing.T) {
	apptest.Run(t, sim.Options{People: 6}, func(t *testing.T, s *apptest.Fixture) {
		must(keep(t, s.Store).Forget(t.Context(), []string{s.People()[0].Email}))
		p := s.Start(apptest.OneShot)
		erased := func() bool {
			result, _ := apptest.Call[json.RawMessage](p, "windsurf_active_users", `{"start_date":"2026-10-05","end_date":"2026-10-09","group_by":["user"]}`)
			return bytes.Contains(result, []byte("N/D"))
		}
		require.False(t, erased(), "the reply has only ids, and nothing says whose they are")
		p.Report(october)
		assert.True(t, erased())
	})
}

func TestWhatVerifyContradictedIsAdoptedWithTheFacts(t *testing.T) {
	apptest.Run(t, sim.Options{People: 6}, func(t *testing.T, s *apptest.Fixture) {
		const doubt = "These credits may be hundredths."
		s.Only("windsurf")
		earlier := s.Start(apptest.OneShot)
		earlier.Report(lastMarch)
		require.NoError(t, earlier.Usage.Cache.UpdateContradictions(t.Context(), earlier.Usage.Accounts[0], func(map[string]cache.Contradiction) map[string]cache.Contradiction {
			return map[string]cache.Contradiction{"unit": {Note: doubt}}
		}))

		s.Settings["WINDSURF_SERVICE_KEY"] = "one-that-fetches-nothing"
		p, k := s.Start(apptest.OneShot), keep(t, s.Store)
		account := p.Usage.Accounts[0].DataKey()
		require.NoError(t, k.Adopt(t.Context(), account, must(k.Store.Holdings(t.Context(), account))[0]))
		assert.Contains(t, p.Report(lastMarch).Notes, doubt)
	})
}

// It runs on the real clock, as PostgreSQL cannot be reached from a fake one.
func TestContractEveryVendorsAnswersOutlastAMoveNewSecretsAndForgetting(t *testing.T) {
	contract(t, func(t *testing.T, k kept) {
		s := apptest.New(t, sim.Options{People: 6, NoQuota: true}).WithEveryVendor()
		unmetered := func(c *app.Config) { c.Demo = true }
		week := period.Ending(period.DayOf(time.Now())-10, 7)
		spendBy := func(p *apptest.Process, dimension string) apptest.Report {
			report := p.Report(fmt.Sprintf(`{"start_date":"%s","end_date":"%s","metric":"spend_usd","group_by":["vendor",%q],"limit":200}`,
				week.Start, week.End, dimension))
			require.True(t, report.Complete, report.Sources)
			return report
		}
		earlier := s.Start(apptest.OneShot, unmetered)
		byUser, byCharge := spendBy(earlier, "user").Rows, spendBy(earlier, "charge").Rows
		email, names := firstPerson(s)
		require.Regexp(t, names, byUser)
		backup := keep(t, s.Store).backup()

		must(k.Restore(t.Context(), backup, false))
		for _, account := range earlier.Usage.Accounts {
			s.Settings[account.Client.SecretName] += "thatfetchesnothing"
		}
		s.Store = k.location
		p := s.Start(apptest.OneShot, unmetered)
		for _, account := range p.Usage.Accounts {
			holdings := must(k.Store.Holdings(t.Context(), account.DataKey()))
			require.Len(t, holdings, 1, account.Name)
			require.NoError(t, k.Adopt(t.Context(), account.DataKey(), holdings[0]))
		}
		assert.Equal(t, byUser, spendBy(p, "user").Rows)

		must(k.Forget(t.Context(), []string{email}))
		must(k.Restore(t.Context(), backup, false))
		assert.NotRegexp(t, names, spendBy(p, "user").Rows)
		assert.Equal(t, byCharge, spendBy(p, "charge").Rows)
		for _, r := range k.records() {
			if r.Block != nil {
				assert.Empty(t, names.FindString(string(r.Block.Data)), r.Dataset)
			}
		}
	})
}
