package demo

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	getOverrides = augment + "get-user-budget-overrides"
	setOverrides = augment + "set-user-budget-overrides"
)

func entry(user, resource, limit string) override {
	o := override{identity: identify(user), Resource: resource, Period: monthlyPeriod}
	o.Config.Limit = &limit
	return o
}

func batch(overrides ...override) string {
	body, _ := json.Marshal(object{"overrides": overrides})
	return string(body)
}

func TestValidOverridesApplyBesideFailedOnes(t *testing.T) {
	f := setUp(t, Options{})
	want := f.Budgets()
	want["ana.moreira@example.com"] = "500"
	delete(want, "ci-bot")

	reply := f.send(setOverrides, batch(
		entry("Ana.Moreira@example.com", creditsResource, "500"),
		entry("ci-bot", creditsResource, ""),
		entry("nobody@example.com", creditsResource, "5"),
		entry("review-bot", usdResource, "5"),
	))
	assert.Equal(t, []any{"nobody@example.com"}, f.values(reply, "failures.user_email"))
	assert.Equal(t, []any{"review-bot"}, f.values(reply, "failures.service_account_name"))
	assert.Equal(t, want, f.Budgets())
}

func TestMalformedBatchChangesNothing(t *testing.T) {
	f := setUp(t, Options{NoQuota: true})
	before, good := f.Budgets(), entry("ci-bot", creditsResource, "5")
	for _, body := range []string{
		batch(),
		batch(good, good),
		batch(slices.Repeat([]override{good}, maxOverrides+1)...),
		batch(good, entry("", creditsResource, "5")),
		batch(good, entry("review-bot", "CREDITS", "5")),
		batch(good, entry("review-bot", creditsResource, "0")),
		batch(good, entry("review-bot", creditsResource, "1.5")),
		batch(good, entry("review-bot", creditsResource, "1234567890123456789")),
		batch(good, override{identity: identify("review-bot"), Resource: creditsResource, Period: monthlyPeriod}),
	} {
		assert.Equal(t, http.StatusBadRequest, f.send(setOverrides, body).Status, "%.200s", body)
	}
	assert.Equal(t, before, f.Budgets())
}

func TestOverridesAreFilteredAndUnknownUsersNamed(t *testing.T) {
	f := setUp(t, Options{})
	f.SetBudget("ana.moreira@example.com", "42")
	limits := func(body string) []any { return f.values(f.send(getOverrides, body), "overrides.config.limit") }
	assert.Len(t, limits(`{}`), 13)
	assert.Equal(t, []any{"42"}, limits(`{"user_emails":["ANA.MOREIRA@example.com"],"service_account_names":["review-bot"]}`))
	assert.Empty(t, limits(`{"resource":"BUDGET_RESOURCE_USD_COST"}`))

	reply := f.send(getOverrides, `{"user_emails":["a@example.com","ana.moreira@example.com","b@example.com"]}`)
	assert.Equal(t, http.StatusBadRequest, reply.Status)
	assert.Contains(t, string(reply.Body), `: a@example.com, b@example.com"`)
}

func TestBudgetFileIsSharedAndPrivate(t *testing.T) {
	path := filepath.Join(t.TempDir(), "demo", "budgets.json")
	one, other := setUp(t, Options{Budgets: path}), setUp(t, Options{Budgets: path})
	assert.Len(t, other.Budgets(), 12)
	one.SetBudget("review-bot", "9")
	assert.Equal(t, "9", other.Budgets()["review-bot"])
	info, err := os.Stat(path)
	require.NoError(t, err)
	if runtime.GOOS != "windows" {
		assert.Equal(t, os.FileMode(0o600), info.Mode().Perm())
	}

	require.NoError(t, os.WriteFile(path, []byte("{"), 0o600))
	reply := other.send(getOverrides, "{}")
	assert.Equal(t, http.StatusInternalServerError, reply.Status)
	assert.Contains(t, string(reply.Body), "delete that file")
}
