//go:build bench

package bench

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// build compiles the program as a release does.
func build(b *testing.B) string { return buildIn(b, "..") }

func buildIn(b *testing.B, module string) string {
	path := filepath.Join(b.TempDir(), "program")
	cmd := exec.Command("go", "build", "-trimpath", "-ldflags=-s -w", "-o", path, "./cmd/analytics-mcp")
	cmd.Dir = module
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
	out, err := cmd.CombinedOutput()
	require.NoError(b, err, "%s", out)
	// How the file was written decides how many of its pages Linux maps at each fault, so it is installed as a user would.
	require.NoError(b, exec.Command("cp", path, path+"-copy").Run())
	return path + "-copy"
}

// environment serves the simulator on loopback, and turns on the vendors whose settings start with the prefixes.
func environment(b *testing.B, simulator *sim.Simulator, prefixes ...string) []string {
	server := httptest.NewServer(simulator)
	b.Cleanup(server.Close)
	env := []string{"HOME=" + b.TempDir()}
	for name, value := range simulator.Env() {
		if strings.HasSuffix(name, "_BASE_URL") {
			value = server.URL
		}
		if slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) }) {
			env = append(env, name+"="+value)
		}
	}
	return env
}

// client is an MCP client of one process over stdio.
type client struct {
	b   *testing.B
	cmd *exec.Cmd
	in  io.WriteCloser
	out *bufio.Reader
}

func start(b *testing.B, program string, env []string, args ...string) *client {
	c := &client{b: b, cmd: exec.Command(program, args...)}
	c.cmd.Env = env
	in, err := c.cmd.StdinPipe()
	require.NoError(b, err)
	out, err := c.cmd.StdoutPipe()
	require.NoError(b, err)
	require.NoError(b, c.cmd.Start())
	c.in = in
	c.out = bufio.NewReaderSize(out, 1<<16)
	c.request("initialize", `{"protocolVersion":"2025-11-25","capabilities":{},"clientInfo":{"name":"bench","version":"1"}}`)
	return c
}

func message(method, params string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":1,"method":%q,"params":%s}`, method, params)
}

func (c *client) request(method, params string) []byte {
	_, err := fmt.Fprintln(c.in, message(method, params))
	require.NoError(c.b, err)
	line, err := c.out.ReadBytes('\n')
	require.NoError(c.b, err)
	return line
}

func reportCall(arguments string) string {
	return `{"name":"usage_report","arguments":` + arguments + `}`
}

var complete = []byte(`"complete":true`)

// report returns how long a complete answer took.
func (c *client) report(arguments string) time.Duration {
	started := time.Now()
	reply := c.request("tools/call", reportCall(arguments))
	took := time.Since(started)
	require.True(c.b, bytes.Contains(reply, complete), "%.600s", reply)
	return took
}

func (c *client) stop() {
	require.NoError(c.b, c.in.Close())
	require.NoError(c.b, c.cmd.Wait())
}

// mebibytes reads a figure of resident memory: VmRSS, its peak VmHWM, or RssAnon, the part that no other process shares.
func (c *client) mebibytes(field string) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", c.cmd.Process.Pid))
	_, rest, _ := strings.Cut(string(status), field+":")
	var kibibytes float64
	_, _ = fmt.Sscan(rest, &kibibytes)
	return kibibytes / 1024
}

func median[T ~int64 | ~float64](values []T) T {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }
