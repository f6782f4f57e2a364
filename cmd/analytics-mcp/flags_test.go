package main

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/tools"
)

func TestHelpShowsAnExampleOfEachCommand(t *testing.T) {
	sh := newShell(t)
	for command := range strings.FieldsSeq("serve call tools status verify sync export alerts install token store") {
		for _, line := range []string{"--help", command + " --help", "-h " + command} {
			assert.Contains(t, sh.ok(line), "    analytics-mcp "+command, line)
		}
	}
	assert.NoDirExists(t, ".analytics-mcp")
}

func TestVersionIsTheReleases(t *testing.T) {
	sh := newShell(t)
	assert.Regexp(t, `^analytics-mcp \S+\n$`, sh.ok("--version"))
	version = "1.2.3"
	t.Cleanup(func() { version = "" })
	assert.Equal(t, "analytics-mcp 1.2.3\n", sh.ok("--version"))
}

func TestFlagsStandBeforeOrAfterTheCommand(t *testing.T) {
	sh := newShell(t)
	want := sh.ok("tools --demo --toolsets scopix")
	assert.Contains(t, want, "scopix_plan")
	assert.NotContains(t, want, "usage_report")
	for _, line := range []string{"--demo --toolsets scopix tools", "--toolsets=Scopix tools --demo"} {
		assert.Equal(t, want, sh.ok(line), line)
	}
	assert.True(t, json.Valid([]byte(sh.ok("--json --demo call usage_status"))), "a command's own flag may come first too")
}

func TestVariablesStandForFlagsUnlessUnfilled(t *testing.T) {
	sh := newShell(t)
	t.Setenv("ANALYTICS_MCP_DEMO", "true")
	t.Setenv("ANALYTICS_MCP_READ_ONLY", "true")
	t.Setenv("ANALYTICS_MCP_TOOLSETS", "augment")
	for _, name := range []string{"QUOTA_SHARE", "CALL_TIMEOUT", "STORE", "PEOPLE", "REQUIRE_APPROVAL"} {
		t.Setenv(settings.Prefix+"_"+name, "${user_config.unset}")
	}
	listed := sh.ok("tools")
	assert.Contains(t, listed, "augment_dau")
	assert.NotContains(t, listed, "augment_set_budget_overrides")
	assert.NotContains(t, listed, "usage_report")
	assert.Contains(t, sh.ok("tools --toolsets all"), "usage_report", "a flag wins")

	t.Setenv("AUGMENT_API_TOKEN", "${AUGMENT_API_TOKEN}")
	assert.NotContains(t, sh.ok("tools --demo=false"), "augment_dau")
}

func TestAWrongCommandLineIsNamedAndCostsNothing(t *testing.T) {
	sh := newShell(t)
	simulator := sh.withVendors()
	for line, message := range map[string]string{
		"frobnicate":                                             "frobnicate",
		"status --verbose":                                       "--verbose",
		"--quota-share 0":                                        "--quota-share is 0",
		"status --quota-share 80":                                "--quota-share is 80",
		"status --quota-share NaN":                               "--quota-share is NaN",
		"status --store ${workspaceFolder}/a.db":                 `--store has "${workspaceFolder}" in it, which nothing filled in`,
		"status --call-timeout 45":                               "--call-timeout",
		"status --call-timeout 1ms":                              "--call-timeout is 1ms",
		"tools --toolsets usage,nobody":                          `--toolsets has "nobody"; use any of usage, `,
		"tools nothing":                                          `there is no tool "nothing"`,
		"call nothing":                                           `there is no tool "nothing"`,
		"call usage_report last_week":                            `"last_week" is not key=value`,
		"call usage_report limit=1 limit=2":                      `"limit" is given twice`,
		"call usage_report limit=many":                           `limit is "many"`,
		"export group_by=planet":                                 `group_by is "planet"`,
		"export group_by=team --people staff.csv":                "staff.csv",
		"sync --days 0":                                          "--days is 0",
		"token create a --expires soon":                          `--expires is "soon"`,
		"token create a --expires 0d":                            `--expires is "0d"`,
		"token create a --role boss":                             "boss",
		"call augment_set_budget_overrides overrides=@none.json": "overrides could not be read from none.json",
	} {
		assert.Contains(t, sh.fails(line), message)
	}
	assert.Empty(t, simulator.Requests(""))
}

func TestAWrongVendorSettingIsNamedWithoutTheSecret(t *testing.T) {
	for name, value := range map[string]string{
		"AUGMENT_API_TOKEN": "hunter2 hunter2", "AUGMENT_API_TOKEN_FILE": "hunter2", "AUGMENT_USD_PER_CREDIT": "0,04",
	} {
		t.Run(name, func(t *testing.T) {
			sh := newShell(t)
			simulator := sh.withVendors()
			t.Setenv(name, value)
			message := sh.fails("call usage_report")
			assert.Contains(t, message, name)
			assert.NotContains(t, message, "hunter2")
			assert.Empty(t, simulator.Requests(""))
		})
	}
}

func TestTheDemoHasAStoreOfItsOwn(t *testing.T) {
	sh := newShell(t)
	simulator := sh.withVendors()
	assert.Contains(t, sh.ok("call usage_report --demo period=last_week group_by=user"), tools.DemoNote)
	assert.FileExists(t, filepath.Join(".analytics-mcp", "store-demo.db"))
	assert.NoFileExists(t, filepath.Join(".analytics-mcp", "store.db"))

	sh.ok("status --demo --store ~/mine.db")
	assert.FileExists(t, "mine-demo.db")
	assert.NoFileExists(t, "mine.db")
	assert.Empty(t, simulator.Requests(""))
}

func TestSpaceAndQuotesAroundAVariableAreIgnored(t *testing.T) {
	sh := newShell(t)
	want := sh.ok("tools --demo --read-only --toolsets augment")
	for name, value := range map[string]string{"DEMO": "true ", "READ_ONLY": `"true"`, "TOOLSETS": "'augment'", "QUOTA_SHARE": "0.5\r"} {
		t.Setenv(settings.Prefix+"_"+name, value)
	}
	assert.Equal(t, want, sh.ok("tools"))
}
