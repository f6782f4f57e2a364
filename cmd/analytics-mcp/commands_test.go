package main

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/report"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
)

func TestCallPrintsTextOrJSONAndSharesTheStore(t *testing.T) {
	atNoon(t, func(t *testing.T, sh shell) {
		simulator := sh.withVendors()
		const line = "call usage_report vendors=augment period=last_week group_by=user,model"
		assert.Regexp(t, `a@example.com +\| modèle +\| +49 `, sh.ok(line))
		sent := len(simulator.Requests(""))

		printed := sh.ok(line + " --json")
		assert.NotRegexp(t, `[\x{9b}\x{202e}]`, printed)
		assert.Equal(t, "70", decoded[apptest.Report](t, printed).Totals[0].Value.String())
		assert.Len(t, simulator.Requests(""), sent)
	})
}

func TestCallSavesAPictureOrSaysWhyNot(t *testing.T) {
	sh := newShell(t)
	sh.withVendors()
	sh.ok("call usage_chart vendors=augment --png chart.png")
	assert.True(t, strings.HasPrefix(sh.read("chart.png"), "\x89PNG"))
	assert.Contains(t, sh.fails("call usage_chart vendors=augment --png nowhere/chart.png"), "check --png")

	for line, hint := range map[string]string{
		"call usage_chart vendors=augment":                 "Add --png FILE",
		"call usage_report vendors=augment --png none.png": "none.png was not written",
	} {
		_, stderr, err := sh.try(line)
		require.NoError(t, err)
		assert.Contains(t, stderr, hint)
	}
}

func TestCallChangesABudgetOnlyWithThePreviewsToken(t *testing.T) {
	atNoon(t, func(t *testing.T, sh shell) {
		type outcome struct{ Status, Confirm string }
		someone := decoded[apptest.Report](t, sh.ok("call usage_report --demo --json vendors=augment group_by=user")).Rows
		user := someone[slices.IndexFunc(someone, func(r report.Row) bool { return strings.Contains(r.User, "@") })].User
		sh.write("overrides.json", "\ufeff"+`[{"user_email":"`+user+`","resource":"BUDGET_RESOURCE_CREDITS_CONSUMED","limit":"424242"}]`)
		const set, get = "call augment_set_budget_overrides --demo --json overrides=@overrides.json", "call augment_get_budget_overrides --demo"

		preview := decoded[outcome](t, sh.ok(set))
		assert.Equal(t, "preview", preview.Status)
		_, _, err := sh.try(set + " confirm=true")
		require.Error(t, err, "a script must see that nothing was written")
		assert.NotContains(t, sh.ok(get), "424242")

		assert.Equal(t, "applied", decoded[outcome](t, sh.ok(set+" confirm="+preview.Confirm)).Status)
		assert.Contains(t, sh.ok(get), "424242")
	})
}

func TestToolsShowsOneToolsArguments(t *testing.T) {
	sh := newShell(t)
	assert.Contains(t, sh.ok("tools usage_person"), "- `user` (string, required): ")
	assert.Contains(t, sh.ok("tools --demo augment_set_budget_overrides"), "\n  - `user_email` (string): ")
}

func TestStatusSaysHowToTurnAVendorOn(t *testing.T) {
	sh := newShell(t)
	stdout, _, err := sh.try("status --check")
	require.Error(t, err, "there is no secret to pass the check")
	for _, v := range all.Vendors() {
		assert.Contains(t, stdout, v.Secrets[0].Name)
	}
	assert.Contains(t, sh.fails("sync"), "no vendor is on")
}

func TestStatusAsksVendorsOnlyToCheckTheirSecrets(t *testing.T) {
	sh := newShell(t)
	simulator := sh.withVendors()
	sh.ok("status")
	assert.Empty(t, simulator.Requests(""))

	checked := sh.ok("status --check")
	for _, v := range all.Vendors() {
		assert.Contains(t, checked, "Check of "+v.Name+": ok")
		assert.Len(t, simulator.Requests(v.Name), 1)
	}

	t.Setenv("AUGMENT_API_TOKEN", "hunter2")
	stdout, _, err := sh.try("status --check")
	require.Error(t, err)
	assert.Regexp(t, `Check of augment: failed\. .*AUGMENT_API_TOKEN`, stdout)
	assert.Contains(t, stdout, "Check of windsurf: ok")
	assert.NotContains(t, stdout, "hunter2")
}

func TestAfterASyncQuestionsCostNothing(t *testing.T) {
	atNoon(t, func(t *testing.T, sh shell) {
		simulator := sh.withVendors()
		printed := sh.ok("sync --days 3")
		assert.True(t, strings.HasSuffix(printed, "Done.\n"), printed)
		assert.NotContains(t, printed, "\x1b", "only a terminal gets bars")
		for _, v := range all.Vendors() {
			for _, d := range v.Datasets {
				assert.Contains(t, printed, v.Name+" "+d.Name+": done")
			}
		}
		sent := len(simulator.Requests(""))
		assert.Contains(t, sh.ok("export period=yesterday metric=cost_usd group_by=user,model"), "a@example.com,modèle,0.007,usd")
		assert.NotContains(t, sh.ok("sync --days 3"), "left", "there is nothing to wait for")
		assert.Len(t, simulator.Requests(""), sent)
	})
}

func TestSyncGoesOnPastAFailingVendorAndThenFails(t *testing.T) {
	atNoon(t, func(t *testing.T, sh shell) {
		sh.withVendors()
		t.Setenv("WINDSURF_SERVICE_KEY", "wrong")
		stdout, _, err := sh.try("sync --days 1")
		require.ErrorContains(t, err, "WINDSURF_SERVICE_KEY")
		assert.Contains(t, stdout, "augment credits: done")
		assert.NotContains(t, stdout, "Done.")
	})
}

func TestExportWritesOnlyAWholeReportUnlessAllowed(t *testing.T) {
	atNoon(t, func(t *testing.T, sh shell) {
		sh.withVendors()
		const want = "\ufeffvendor,user,value,unit\r\naugment,a@example.com,49,augment_credits\r\naugment,b@example.com,21,augment_credits\r\n"
		const line = "export period=last_week group_by=user vendors=augment"
		assert.Equal(t, want, sh.ok(line+" limit=1 --toolsets scopix"))
		assert.Empty(t, sh.ok(line+" --out whole.csv"))
		assert.Equal(t, want, sh.read("whole.csv"))

		t.Setenv("WINDSURF_SERVICE_KEY", "wrong")
		sh.write("usage.csv", "earlier")
		assert.Contains(t, sh.fails(line+",windsurf"), "windsurf (unavailable)")
		assert.Contains(t, sh.fails(line+",windsurf --out usage.csv"), "--allow-partial")
		assert.Equal(t, "earlier", sh.read("usage.csv"))

		_, stderr, err := sh.try(line + ",windsurf --out usage.csv --allow-partial")
		require.NoError(t, err)
		assert.Contains(t, stderr, "windsurf (unavailable)")
		assert.Equal(t, want, sh.read("usage.csv"))
	})
}

func TestATokenIsPrintedOnceAndCanBeRevoked(t *testing.T) {
	sh := newShell(t)
	secret := sh.ok("token create reports --role admin --expires 90d")
	assert.Regexp(t, `^\S{32,}\n$`, secret)
	assert.Contains(t, sh.fails("token create reports"), "reports")

	listed := sh.ok("token list")
	assert.Regexp(t, `reports +\| admin`, listed)
	assert.NotContains(t, listed, strings.TrimSpace(secret))

	assert.Equal(t, "Revoked reports.\n", sh.ok("token revoke reports"))
	assert.Contains(t, sh.fails("token revoke nobody"), "nobody")
}

func TestOnlyAFinishedSyncFillsItsBar(t *testing.T) {
	v := all.Vendors()[0]
	var screen strings.Builder
	line := &syncLine{Key: cache.Key{Account: &vendors.Account{Name: v.Name, Title: v.Title, Vendor: v}, Dataset: v.Datasets[0]}}
	board := &syncBoard{console: console{out: &screen}, live: true, lines: []*syncLine{line}}
	board.update(line, cache.Progress{Sent: 1, Total: 4, Left: time.Minute})
	assert.Contains(t, screen.String(), "1 of about 4 requests sent; about 60 s left.")

	board.finish(line, context.Canceled)
	assert.Contains(t, screen.String(), "[######                  ] stopped")
	board.finish(line, nil)
	assert.Contains(t, screen.String(), "[########################] done, in 1 request")
}
