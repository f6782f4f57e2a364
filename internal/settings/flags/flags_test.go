package flags_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/settings/flags"
)

type serveFlags struct {
	Rate  *float64
	Hosts []string
	Force bool `env:"-"`
}

type commandLine struct {
	Days  int        `default:"7"`
	Serve serveFlags `cmd:"" default:"withargs"`
	Other struct{}   `cmd:""`
}

func parse(variables map[string]string, args ...string) (line commandLine, err error) {
	parser, err := flags.NewParser(&line, func(name string) string { return variables[name] })
	if err == nil {
		_, err = parser.Parse(args)
	}
	return line, err
}

func TestAFlagWinsOverItsVariableAndThatOverTheDefault(t *testing.T) {
	t.Setenv("ANALYTICS_MCP_DAYS", "99")
	variables := map[string]string{"ANALYTICS_MCP_DAYS": ` "30" `}
	for want, line := range map[int]func() (commandLine, error){
		7:  func() (commandLine, error) { return parse(nil) },
		30: func() (commandLine, error) { return parse(variables) },
		1:  func() (commandLine, error) { return parse(variables, "--days", "1") },
	} {
		got, err := line()
		require.NoError(t, err)
		assert.Equal(t, want, got.Days)
	}
}

func TestTheDefaultCommandTakesItsVariables(t *testing.T) {
	line, err := parse(map[string]string{"ANALYTICS_MCP_RATE": "0", "ANALYTICS_MCP_HOSTS": "a,b", "ANALYTICS_MCP_FORCE": "true"})
	require.NoError(t, err)
	assert.Equal(t, serveFlags{Rate: new(0.0), Hosts: []string{"a", "b"}}, line.Serve)
}

func TestAWrongVariableIsNamedAndStopsOnlyItsOwnCommand(t *testing.T) {
	variables := map[string]string{"ANALYTICS_MCP_RATE": "fast"}
	_, err := parse(variables, "serve")
	require.ErrorContains(t, err, `ANALYTICS_MCP_RATE="fast"`)
	_, err = parse(variables, "other")
	require.NoError(t, err)
}
