package main

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment/augmentsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// shell runs commands in process, with an empty home folder and none of our variables set.
type shell struct {
	*testing.T
	home      string
	fakeClock bool
}

// atNoon runs a test whose commands must all fall on one day, on a fake clock.
func atNoon(t *testing.T, test func(*testing.T, shell)) {
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(apptest.Noon))
		sh := newShell(t)
		sh.fakeClock = true
		test(t, sh)
	})
}

func newShell(t *testing.T) shell {
	home := t.TempDir()
	for _, name := range []string{"HOME", "USERPROFILE", "APPDATA", "LOCALAPPDATA", "XDG_CONFIG_HOME"} {
		t.Setenv(name, home)
	}
	for _, pair := range os.Environ() {
		if name, _, _ := strings.Cut(pair, "="); strings.HasPrefix(name, settings.Prefix) {
			t.Setenv(name, "")
		}
	}
	for _, v := range all.Vendors() {
		for _, setting := range v.Settings() {
			t.Setenv(setting.Name, "")
			t.Setenv(setting.Name+"_FILE", "")
		}
	}
	t.Chdir(home)
	return shell{T: t, home: home}
}

// withVendors turns every vendor on, at a simulator: on loopback, or in process on a fake clock.
// Its Augment has two users, of 7 and 3 credits a day.
func (sh shell) withVendors() *sim.Simulator {
	simulator := all.Simulator(sim.Options{People: 10, Edit: func(_ period.Day, u *sim.Usage) {
		augmentsim.Of(u).Credits = []augmentsim.CreditUse{{User: "a@example.com", Model: "modèle", Credits: 7}, {User: "b@example.com", Model: "m\u009b\u202e", Credits: 3}}
	}})
	for name, value := range simulator.Env() {
		sh.Setenv(name, value)
	}
	if sh.fakeClock {
		original := newTransport
		newTransport = func() http.RoundTripper { return simulator }
		sh.Cleanup(func() { newTransport = original })
		return simulator
	}
	vendors := httptest.NewServer(simulator)
	sh.Cleanup(vendors.Close)
	for _, v := range all.Vendors() {
		sh.Setenv(v.BaseURL.Name, vendors.URL)
	}
	return simulator
}

// try runs a command line, which is split at spaces.
func (sh shell) try(line string) (stdout, stderr string, err error) {
	var out, told strings.Builder
	err = run(sh.Context(), strings.Fields(line), settings.Process(), console{strings.NewReader(""), &out, &told})
	return out.String(), told.String(), err
}

func (sh shell) ok(line string) string {
	sh.Helper()
	stdout, _, err := sh.try(line)
	require.NoError(sh, err, line)
	return stdout
}

// fails returns the message of a command that must fail and print nothing.
func (sh shell) fails(line string) string {
	sh.Helper()
	stdout, _, err := sh.try(line)
	require.Error(sh, err, line)
	assert.Empty(sh, stdout, line)
	return err.Error()
}

func (sh shell) read(path string) string {
	sh.Helper()
	data, err := os.ReadFile(path)
	require.NoError(sh, err)
	return string(data)
}

func (sh shell) write(path, text string) {
	sh.Helper()
	require.NoError(sh, os.WriteFile(path, []byte(text), 0o600))
}

func decoded[T any](t testing.TB, text string) (value T) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(text), &value), "%.300s", text)
	return value
}
