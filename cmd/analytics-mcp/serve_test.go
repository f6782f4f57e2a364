package main

import (
	"bufio"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// session is a client of a server on stdio.
type session struct {
	*testing.T
	stdin  io.WriteCloser
	stdout *bufio.Reader
	ended  chan error
}

func serve(ctx context.Context, t *testing.T, args ...string) session {
	in, stdin := io.Pipe()
	stdout, out := io.Pipe()
	s := session{t, stdin, bufio.NewReader(stdout), make(chan error, 1)}
	go func() {
		s.ended <- errors.Join(run(ctx, args, settings.Process(), console{in, out, io.Discard}), out.Close())
	}()
	t.Cleanup(func() { assert.NoError(t, stdin.Close()) })
	return s
}

func (s session) send(method, params string) {
	_, err := fmt.Fprintf(s.stdin, `{"jsonrpc":"2.0","id":%q,"method":%q,"params":%s}`+"\n", rand.Text(), method, params)
	require.NoError(s, err)
}

// ask returns the next result, and fails if anything else is on standard output.
func (s session) ask(method, params string) string {
	s.Helper()
	s.send(method, params)
	line, err := s.stdout.ReadString('\n')
	require.NoError(s, err)
	result := decoded[struct{ Result json.RawMessage }](s, line).Result
	require.NotEmpty(s, result, line)
	return string(result)
}

func (s session) initialize(version string) string {
	return s.ask("initialize", `{"protocolVersion":"`+version+`","capabilities":{},"clientInfo":{"name":"test","version":"1"}}`)
}

// end closes standard input, as a client does when it quits.
func (s session) end() {
	require.NoError(s, s.stdin.Close())
	_, err := io.Copy(io.Discard, s.stdout)
	require.NoError(s, errors.Join(err, <-s.ended))
}

func TestStdioAnswersInEachProtocolVersion(t *testing.T) {
	for _, version := range []string{"2025-06-18", "2025-11-25", "2026-07-28"} {
		t.Run(version, func(t *testing.T) {
			simulator := newShell(t).withVendors()
			s, meta := serve(t.Context(), t), `"_meta":{}`
			if version < "2026" {
				assert.Contains(t, s.initialize(version), `"protocolVersion":"`+version+`"`)
			} else {
				meta = `"_meta":{"io.modelcontextprotocol/protocolVersion":"` + version + `","io.modelcontextprotocol/clientCapabilities":{},` +
					`"io.modelcontextprotocol/clientInfo":{"name":"test","version":"1"}}`
			}
			assert.Contains(t, s.ask("tools/list", "{"+meta+"}"), `"augment_set_budget_overrides"`)
			assert.Empty(t, simulator.Requests(""))
			assert.NoDirExists(t, ".analytics-mcp")

			assert.Contains(t, s.ask("tools/call", `{"name":"usage_report","arguments":{"vendors":"augment"},`+meta+`}`), "Total for augment: 70 ")
			s.end()
		})
	}
}

func TestStdioServesTheOtherVendorsDespiteAWrongSetting(t *testing.T) {
	newShell(t).withVendors()
	t.Setenv("WINDSURF_SERVICE_KEY", "two words")
	s := serve(t.Context(), t, "serve")
	s.initialize("2025-11-25")
	result := s.ask("tools/call", `{"name":"usage_report","arguments":{"vendors":"augment,windsurf"}}`)
	assert.Contains(t, result, "Total for augment: 70 ")
	assert.Contains(t, result, "WINDSURF_SERVICE_KEY")
	s.end()
}

func TestWaitingCallsHoldUpNeitherOthersNorTheExit(t *testing.T) {
	simulator, asked := newShell(t).withVendors(), make(chan struct{}, 100)
	simulator.Intercept(func(sim.Request, func() sim.Reply) sim.Reply {
		asked <- struct{}{}
		return sim.Reply{Delay: time.Hour}
	})
	s := serve(t.Context(), t, "--call-timeout", "1h")
	s.initialize("2025-11-25")
	for range 10 {
		s.send("tools/call", `{"name":"augment_dau"}`)
	}
	<-asked
	assert.Contains(t, s.ask("tools/call", `{"name":"usage_status"}`), `"quotas"`)
	s.end()
}

func TestASignalEndsTheServerWithoutAnError(t *testing.T) {
	newShell(t)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	s := serve(ctx, t)
	s.initialize("2025-11-25")
	interrupt()
	assert.NoError(t, <-s.ended)
}
