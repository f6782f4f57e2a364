package install

import (
	"cmp"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// script answers each question with its next line, and keeps all that it was shown.
type script struct{ lines, shown []string }

func (s *script) Tell(text string) { s.shown = append(s.shown, text) }

func (s *script) Ask(question string, _ bool) (line string, _ error) {
	s.Tell(question)
	line, s.lines = s.lines[0], s.lines[1:]
	return line, nil
}

// asked returns the request after a dialogue about vendors a to d, of which a is installed and only b has a usual URL.
func asked(t *testing.T, r Request, lines ...string) (Request, string) {
	var list []*vendors.Vendor
	for _, name := range []string{"A", "B", "C", "D"} {
		list = append(list, &vendors.Vendor{
			Name: strings.ToLower(name), Title: name, Secrets: []vendors.Setting{{Name: name + "_KEY"}}, BaseURL: vendors.Setting{Name: name + "_URL"},
		})
	}
	list[1].BaseURL.Default = "https://b.example.com"
	r.Env, r.Secrets = map[string]string{}, map[string]string{}
	r.Shell = func(string) string { return "" }
	env := Environment{Request: &r, Earlier: map[string]string{"A_KEY_FILE": "/a"}}
	person := &script{lines: lines}
	require.NoError(t, env.Ask(list, person))
	assert.Empty(t, person.lines)
	_, err := env.AddVendors(list)
	require.NoError(t, err)
	return r, strings.Join(person.shown, "\n")
}

func TestOneEnterSkipsEveryVendor(t *testing.T) {
	r, shown := asked(t, Request{}, "")
	assert.Contains(t, shown, "On: A.")
	assert.Empty(t, r.Secrets)
}

func TestOnlyChosenVendorsAreAskedForAndOneSlipLosesNoOther(t *testing.T) {
	r, shown := asked(t, Request{SecretsDir: t.TempDir()}, "9", "1, C d", "kb", "kc", "https://c.example.com", "kd", "ftp://d")
	assert.Equal(t, map[string]string{"B_KEY": "kb", "C_KEY": "kc"}, r.Secrets)
	assert.Equal(t, map[string]string{"C_URL": "https://c.example.com"}, r.Env)
	assert.Contains(t, shown, "D is left out: D_URL")
}

func TestAKeyStoredForAnotherClientNeedNotBeTypedAgain(t *testing.T) {
	stored := filepath.Join(t.TempDir(), "B_KEY")
	write(t, stored, "kb")
	r, _ := asked(t, Request{SecretsDir: filepath.Dir(stored)}, "b", "")
	assert.Equal(t, map[string]string{"B_KEY_FILE": stored}, r.Env)
}

func TestAllAsksForEveryVendorThatIsOff(t *testing.T) {
	r, _ := asked(t, Request{SecretsDir: t.TempDir()}, "All", "kb", "", "")
	assert.Equal(t, map[string]string{"B_KEY": "kb"}, r.Secrets)
}

func TestEveryVendorSaysWhichSettingsItStillNeeds(t *testing.T) {
	for _, vendor := range all.Vendors() {
		for _, secret := range vendor.Secrets {
			variables := all.Simulator(sim.Options{People: 1}).API(vendor.Name).Env
			given := map[string]string{secret.Name: cmp.Or(variables[secret.Name], "a-secret")}
			lookup := func(name string) string { return given[name] }
			for problem := vendor.Connect(lookup).Problem; problem != nil; problem = vendor.Connect(lookup).Problem {
				wanted := settings.NamesIn(problem)
				require.NotEmpty(t, wanted, problem)
				require.Empty(t, given[wanted[0]], problem)
				given[wanted[0]] = cmp.Or(variables[wanted[0]], "acme")
			}
		}
	}
}
