package augment_test

import (
	"io"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/vendortest"
)

const credits = "BUDGET_RESOURCE_CREDITS_CONSUMED"

var (
	ana    = vendors.Holder{UserEmail: "ana@example.com"}
	joanna = vendors.Holder{UserEmail: "jo.ana@example.com"}
	ci     = vendors.Holder{ServiceAccountName: "ci"}
)

func sent(t *testing.T, r *http.Request) string {
	body, err := io.ReadAll(r.Body)
	require.NoError(t, err)
	return string(body)
}

func TestReadAsksAgainWithoutUnknownHolders(t *testing.T) {
	s := vendortest.New(t, augment.Vendor).
		Reply(400, `{"error": {"message": "user_email(s) not found on this organization: jo.ana@example.com"}}`).
		Reply(400, `{"error": {"message": "service_account_name(s) not found on this organization: ci"}}`).
		OK(list("overrides", `{"user_email": "Ana@example.com", "resource": "`+credits+`", "config": {"limit": "9007199254740993"}}`))
	overrides, unknown, err := augment.Vendor.Budgets.Read(t.Context(), s, []vendors.Holder{ana, joanna, ci})
	require.NoError(t, err)
	assert.Equal(t, []vendors.Override{{Holder: ana, Resource: credits, Limit: "9007199254740993"}}, overrides)
	assert.Equal(t, []vendors.Holder{joanna, ci}, unknown)
	assert.JSONEq(t, `{"user_emails": ["ana@example.com"]}`, sent(t, s.Requests[2]))
}

func TestServiceAccountIsNotUnknownBecauseAnotherSpellingIs(t *testing.T) {
	misspelled := vendors.Holder{ServiceAccountName: "CI"}
	s := vendortest.New(t, augment.Vendor).
		Reply(400, `{"error": {"message": "not found on this organization: CI, Ana@example.com"}}`).OK(list("overrides", ""))
	_, unknown, err := augment.Vendor.Budgets.Read(t.Context(), s, []vendors.Holder{ana, ci, misspelled})
	require.NoError(t, err)
	assert.Equal(t, []vendors.Holder{ana, misspelled}, unknown)
}

func TestReadDoesNotAskForEveryoneWhenNobodyIsLeft(t *testing.T) {
	s := vendortest.New(t, augment.Vendor).Reply(400, `{"error": "not found: ci"}`)
	_, unknown, err := augment.Vendor.Budgets.Read(t.Context(), s, []vendors.Holder{ci})
	require.NoError(t, err)
	assert.Equal(t, []vendors.Holder{ci}, unknown)
	assert.Len(t, s.Requests, 1)
}

func TestAnUnreadableOverrideIsNotTakenForNone(t *testing.T) {
	for _, config := range []string{`{}`, `{"limit": null}`, `{"limit": "-1"}`, `{"limit": 1.5}`} {
		s := vendortest.New(t, augment.Vendor).OK(list("overrides", `{"service_account_name": "ci", "resource": "r", "config": `+config+`}`))
		_, _, err := augment.Vendor.Budgets.Read(t.Context(), s, nil)
		assert.ErrorContains(t, err, "a limit in digits", config)
	}
}

func TestWriteSendsLimitsAsStringsAndReturnsFailuresByHolder(t *testing.T) {
	s := vendortest.New(t, augment.Vendor).OK(list("failures", `{"user_email": "ANA@example.com", "error_message": "locked"}`))
	changes := []vendors.Override{{Holder: ana, Resource: credits, Limit: "500"}, {Holder: ci, Resource: credits}}
	failures, err := augment.Vendor.Budgets.Write(t.Context(), s, changes)
	require.NoError(t, err)
	assert.Equal(t, map[vendors.Holder]string{ana: "locked"}, failures)
	assert.JSONEq(t, `{"overrides": [
		{"user_email": "ana@example.com", "resource": "`+credits+`", "period": "BUDGET_PERIOD_MONTHLY", "config": {"limit": "500"}},
		{"service_account_name": "ci", "resource": "`+credits+`", "period": "BUDGET_PERIOD_MONTHLY", "config": {"limit": ""}}
	]}`, sent(t, s.Requests[0]))

	_, err = augment.Vendor.Budgets.Write(t.Context(), s, changes[1:])
	assert.ErrorContains(t, err, "nobody who was in the request")
}

func TestALimitIsNeverMissedOverTheSpellingOfItsPeriodOrResource(t *testing.T) {
	read := func(period string) ([]vendors.Override, error) {
		row := `{"user_email": "ana@example.com", "resource": "credits_consumed", "period": "` + period + `", "config": {"limit": "500"}}`
		overrides, _, err := augment.Vendor.Budgets.Read(t.Context(), vendortest.New(t, augment.Vendor).OK(list("overrides", row)), nil)
		return overrides, err
	}
	overrides, err := read("monthly")
	require.NoError(t, err)
	assert.Equal(t, []vendors.Override{{Holder: ana, Resource: credits, Limit: "500"}}, overrides)

	overrides, err = read("BUDGET_PERIOD_WEEKLY")
	require.NoError(t, err)
	assert.Empty(t, overrides)

	_, err = read("BUDGET_PERIOD_BILLING_CYCLE")
	assert.ErrorContains(t, err, `a limit for the period "BUDGET_PERIOD_BILLING_CYCLE"`)
}
