package main

import (
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const aWeekOfAugment = "call usage_report period=last_week vendors=augment group_by=user"

func TestBackupAndRestoreSayWhatTheyDid(t *testing.T) {
	atNoon(t, func(t *testing.T, sh shell) {
		simulator := sh.withVendors()
		assert.Contains(t, sh.fails("store backup copy"), "there is no store at")
		report := sh.ok(aWeekOfAugment)
		sh.ok("token create reports")
		stdout, progress, err := sh.try("store backup copy")
		require.NoError(t, err)
		assert.Contains(t, stdout, "1 token")
		assert.Contains(t, progress, "Copying: 1 of")

		assert.Contains(t, sh.ok("store restore copy --store other.db"), "Left out 1 token; --tokens")
		assert.Contains(t, sh.ok("store restore copy --store other.db --tokens"), "Added the tokens reports")
		requests := len(simulator.Requests("augment"))
		assert.Equal(t, report, sh.ok(aWeekOfAugment+" --store other.db"))
		assert.Len(t, simulator.Requests("augment"), requests)
	})
}

func TestAdoptHasTheUserChooseAmongSeveralSecrets(t *testing.T) {
	atNoon(t, func(t *testing.T, sh shell) {
		sh.withVendors()
		assert.Contains(t, sh.fails("store adopt acme"), "not a vendor that is on")
		sh.ok(aWeekOfAugment)
		sh.ok("store backup first")
		t.Setenv("AUGMENT_API_TOKEN", "second")
		assert.Contains(t, sh.ok("store adopt augment --dry-run"), "credits")
		assert.Contains(t, sh.ok("store adopt augment"), "Adopted 7 days")
		sh.ok("store restore first")

		t.Setenv("AUGMENT_API_TOKEN", "third")
		listed, _, err := sh.try("store adopt augment")
		require.ErrorContains(t, err, "nothing was changed")
		ids := regexp.MustCompile(`\b[0-9a-f]{8}\b`).FindAllString(listed, -1)
		require.Len(t, ids, 2)
		_, _, err = sh.try("store adopt augment --from nobody")
		require.ErrorContains(t, err, "none of these")
		assert.Contains(t, sh.ok("store adopt augment --from "+ids[1]), "Adopted 7 days")
		assert.Contains(t, sh.ok(aWeekOfAugment), "a@example.com")
	})
}

func TestForgetTakesAliasesFromThePeopleFileAndRefusesWhatIsNoAddress(t *testing.T) {
	atNoon(t, func(t *testing.T, sh shell) {
		sh.withVendors()
		sh.ok(aWeekOfAugment)
		for _, nobody := range []string{"b", "N/D", "*@example.com", "@example.com", "b@example.com --alias n/d", "b@example.com --people absent.csv"} {
			sh.fails("store forget " + nobody)
		}
		assert.Contains(t, sh.ok(aWeekOfAugment), "b@example.com")

		sh.write("people.csv", "email,aliases\nbo@example.com,b@example.com\n")
		said := sh.ok("store forget BO@example.com --people people.csv")
		assert.Contains(t, said, "Put N/D in")
		assert.Contains(t, said, "remove their row")
		assert.NotContains(t, sh.ok(aWeekOfAugment), "b@example.com")
		assert.Contains(t, sh.ok("store forget nobody@example.com"), "check the spelling")
	})
}

func TestAdoptBringsBackAHistoryThatHasNoFacts(t *testing.T) {
	atNoon(t, func(t *testing.T, sh shell) {
		simulator := sh.withVendors()
		// A limit in dollars is previewed without the month's credits, so no facts are fetched.
		require.NoError(t, simulator.API("augment").Budgets.Write(cleared(t, simulator)))
		change := `call augment_set_budget_overrides --json overrides=[{"user_email":"` + simulator.People()[0].Email + `","resource":"BUDGET_RESOURCE_USD_COST","limit":"7"}]`
		_, _, _ = sh.try(change + " confirm=" + decoded[struct{ Confirm string }](t, sh.ok(change)).Confirm) // whatever its outcome, it is history

		t.Setenv("AUGMENT_API_TOKEN", "second")
		assert.Regexp(t, "(?s)0 changes.*leaves out 1 write.*store adopt augment", sh.ok("call augment_budget_history"))
		assert.Contains(t, sh.ok("store adopt augment"), "Adopted 1 budget write.")
		assert.Contains(t, sh.ok("call augment_budget_history"), "1 change made")
		assert.Contains(t, sh.ok("store adopt augment"), "No other secret")
	})
}

// cleared returns what takes away all of Augment's limits.
func cleared(t *testing.T, simulator *sim.Simulator) map[string]string {
	limits, err := simulator.API("augment").Budgets.Read()
	require.NoError(t, err)
	for holder := range limits {
		limits[holder] = ""
	}
	return limits
}
