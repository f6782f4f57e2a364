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

	"github.com/analyticsmcp/analytics-mcp/internal/demo"
)

const agents = 200

var loadTime = flag.Duration("load", 30*time.Second, "how long each load over HTTP lasts")

func Benchmark200AgentsOverHTTP(b *testing.B) {
	program, env := build(b, "../cmd/analytics-mcp"), []string{"HOME=" + b.TempDir(), "ANALYTICS_MCP_DEMO=true"}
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
	l := load{
		url: "http://" + listener.Addr().String() + "/mcp", token: strings.TrimSpace(string(token)),
		client: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: agents}},
	}
	defer l.client.CloseIdleConnections()
	ping := message("ping", "{}")
	require.Eventually(b, func() bool { return l.post(ping, []byte(`"result"`), &bytes.Buffer{}) }, 10*time.Second, 20*time.Millisecond)

	// Agents mostly ask what others have asked: here, 300 questions. In the second load an ignored argument
	// makes every call differ, so that each is worked out afresh.
	var questions []string
	for _, question := range mixed(300, demo.New(demo.Options{}).People(), "augment,windsurf", "credits") {
		questions = append(questions, message("tools/call", reportCall(question)))
		require.True(b, l.post(questions[len(questions)-1], complete, &bytes.Buffer{}))
	}
	b.ReportMetric(l.rate(b, func(int) string { return ping }, []byte(`"result"`)), "pings/s")
	b.ReportMetric(l.rate(b, func(n int) string { return questions[n%len(questions)] }, complete), "calls/s")
	b.ReportMetric(l.rate(b, func(n int) string {
		return strings.Replace(questions[n%len(questions)], `"metric"`, fmt.Sprintf(`"wait_for_previous":%d,"metric"`, n), 1)
	}, complete), "new-calls/s")
}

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

// rate returns the calls a second, and fails on any error.
func (l load) rate(b *testing.B, body func(n int) string, want []byte) float64 {
	var calls, failures atomic.Int64
	var running sync.WaitGroup
	started := time.Now()
	for range agents {
		running.Go(func() {
			for reply := new(bytes.Buffer); time.Since(started) < *loadTime; {
				if !l.post(body(int(calls.Add(1))), want, reply) {
					failures.Add(1)
				}
			}
		})
	}
	running.Wait()
	require.Zero(b, failures.Load())
	return float64(calls.Load()) / time.Since(started).Seconds()
}
