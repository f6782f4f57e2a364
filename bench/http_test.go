//go:build bench

package bench

import (
	"bytes"
	"flag"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/vendors/all"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const agents, turns = 200, 10

var loadTime = flag.Duration("load", 30*time.Second, "how long each load over HTTP lasts, over all its turns")

func Benchmark200AgentsOverHTTP(b *testing.B) {
	program := build(b)
	env := []string{"HOME=" + b.TempDir(), "ANALYTICS_MCP_DEMO=true"}
	run := func(args ...string) *exec.Cmd {
		cmd := exec.Command(program, args...)
		cmd.Env = env
		return cmd
	}
	token, err := run("token", "create", "agents").Output()
	require.NoError(b, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(b, err)
	require.NoError(b, listener.Close())
	server := run("serve", "--http", listener.Addr().String(), "--rate-limit", "0")
	require.NoError(b, server.Start())
	defer func() {
		require.NoError(b, server.Process.Signal(os.Interrupt))
		require.NoError(b, server.Wait())
	}()
	crowd := load{
		url: "http://" + listener.Addr().String() + "/mcp", token: strings.TrimSpace(string(token)),
		client: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: agents}},
	}
	defer crowd.client.CloseIdleConnections()
	ping := message("ping", "{}")
	require.Eventually(b, func() bool { return crowd.post(ping, []byte(`"result"`), &bytes.Buffer{}) }, 10*time.Second, 20*time.Millisecond)

	// Agents mostly ask what others have asked: here, 300 questions. In the second load an ignored argument
	// makes every call differ, so that each is worked out afresh.
	var questions []string
	for _, question := range mixed(300, all.Simulator(sim.Options{}).People(), "augment,windsurf", "credits") {
		call := message("tools/call", reportCall(question))
		require.True(b, crowd.post(call, complete, &bytes.Buffer{}))
		questions = append(questions, call)
	}
	repeated := func(n int64) string { return questions[n%int64(len(questions))] }
	for name, call := range map[string]func(int64) string{
		"": repeated,
		"new-": func(n int64) string {
			return strings.Replace(repeated(n), `"metric"`, fmt.Sprintf(`"wait_for_previous":%d,"metric"`, n), 1)
		},
	} {
		// Calls and pings take turns, so that a busy moment on the machine slows both.
		var calls, pings tally
		for range turns {
			crowd.run(b, &calls, call, complete)
			crowd.run(b, &pings, func(int64) string { return ping }, []byte(`"result"`))
		}
		b.ReportMetric(calls.rate(), name+"calls/s")
		b.ReportMetric(pings.rate(), name+"baseline-pings/s")
	}
}

type tally struct {
	calls atomic.Int64
	took  time.Duration
}

func (t *tally) rate() float64 { return float64(t.calls.Load()) / t.took.Seconds() }

type load struct {
	url, token string
	client     *http.Client
}

func (l load) post(body string, want []byte, reply *bytes.Buffer) bool {
	request, _ := http.NewRequest(http.MethodPost, l.url, strings.NewReader(body))
	request.Header = http.Header{
		"Authorization": {"Bearer " + l.token}, "Content-Type": {"application/json"}, "Accept": {"application/json, text/event-stream"},
	}
	response, err := l.client.Do(request)
	if err != nil {
		return false
	}
	defer func() { _ = response.Body.Close() }()
	reply.Reset()
	_, err = reply.ReadFrom(response.Body)
	return err == nil && response.StatusCode == http.StatusOK && bytes.Contains(reply.Bytes(), want)
}

// run adds one turn to a tally, and fails on any error.
func (l load) run(b *testing.B, total *tally, body func(n int64) string, want []byte) {
	var failures atomic.Int64
	var running sync.WaitGroup
	started := time.Now()
	for range agents {
		running.Go(func() {
			reply := new(bytes.Buffer)
			for time.Since(started) < *loadTime/turns {
				number := total.calls.Add(1)
				if !l.post(body(number), want, reply) {
					failures.Add(1)
				}
			}
		})
	}
	running.Wait()
	require.Zero(b, failures.Load())
	total.took += time.Since(started)
}
