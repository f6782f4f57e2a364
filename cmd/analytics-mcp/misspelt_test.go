package main

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/analyticsmcp/analytics-mcp/internal/usage/status"
)

func TestStatusNamesVariablesThatAreNearlyOursAndNoOthers(t *testing.T) {
	atNoon(t, func(t *testing.T, sh shell) {
		meant := map[string]string{
			"CURSOR_USD_PER_SEATS": "CURSOR_USD_PER_SEAT", "augment_api_token": "AUGMENT_API_TOKEN", "WINDSRUF_SERVICE_KEY": "WINDSURF_SERVICE_KEY",
			"CURSOR_USD_PER_USER": "CURSOR_USD_PER_SEAT", "ANALYTICS_MCP_PEOPLE_FILE": "ANALYTICS_MCP_PEOPLE", "ANALYTICS_MCP_WEBHOOK": "ANALYTICS_MCP_WEBHOOK_URL",
		}
		for name := range meant {
			t.Setenv(name, "s3cret")
		}
		others := []string{"OPENAI_API_KEY", "CURSOR_API_KEY", "ANTHROPIC_BASE_URL", "GITHUB_TOKEN", "EUR_USD_PER_DAY", "ANALYTICS_MCP_OIDC_ROLE"}
		for _, name := range others {
			t.Setenv(name, "reader")
		}
		printed := sh.ok("call usage_status --demo --json")
		for name, ours := range meant {
			assert.Contains(t, decoded[status.Status](t, printed).Setup, status.SetupStep{Detail: name + " is set, but nothing reads it. Did you mean " + ours + "?"})
		}
		for _, unsaid := range append(others, "s3cret") {
			assert.NotContains(t, printed, unsaid)
		}
	})
}
