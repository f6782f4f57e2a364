package httpserver

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/cmd/analytics-mcp/internal/token"
	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/store/storetest"
)

const (
	whoami   = `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"whoami"}}`
	slowCall = `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"slow"}}`
	slowness = 10 * time.Minute
)

// fixture is a Server with two tools: whoami, and slow, which is for synctest's clock.
type fixture struct {
	*Server
	t      *testing.T
	url    string
	client *http.Client
	// stop ends the server, and returns what Run did.
	stop func() error
}

func newFixture(t *testing.T, options Options) *fixture {
	tools := server.NewMCPServer("test", "0", server.WithToolCapabilities(true))
	tools.AddTool(mcp.NewTool("whoami"), func(ctx context.Context, _ mcp.CallToolRequest) (*mcp.CallToolResult, error) {
		who := caller.From(ctx)
		return mcp.NewToolResultText(fmt.Sprintf("{Name:%s Admin:%t} {Member:%t User:%s}", who.Name, who.Allows(access.Writes), !who.Allows(access.People), who.Self())), nil
	})
	tools.AddTool(mcp.NewTool("slow"), func(ctx context.Context, call mcp.CallToolRequest) (*mcp.CallToolResult, error) {
		if meta := call.Params.Meta; meta != nil && meta.ProgressToken != nil {
			assert.NoError(t, tools.SendNotificationToClient(ctx, "notifications/progress", map[string]any{"progressToken": meta.ProgressToken, "progress": 1}))
		}
		select {
		case <-time.After(slowness):
			return mcp.NewToolResultText("finished"), nil
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	})
	if options.Address == "" {
		options.Address = "127.0.0.1:0"
	}
	return &fixture{t: t, client: &http.Client{Transport: &http.Transport{}}, Server: &Server{
		Options: options, MCP: tools, Store: storetest.Open(t, storetest.SQLite(t)), Log: slog.New(slog.DiscardHandler), CallTimeout: slowness,
		Metrics: NewMetrics(func(context.Context) []Quota {
			return []Quota{{Vendor: "windsurf", Name: "queries", Allowed: 8, Remaining: 5}}
		}),
	}}
}

func (f *fixture) token(name, role string) string {
	secret, err := token.Create(f.t.Context(), f.Store, name, role, "", 0)
	require.NoError(f.t, err)
	return secret
}

// start runs the server on loopback, and learns the port from its log.
func (f *fixture) start() *fixture {
	announced := make(chan string, 1)
	f.Log = slog.New(slog.NewTextHandler(io.Discard, &slog.HandlerOptions{ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == "url" {
			announced <- strings.TrimSuffix(a.Value.String(), mcpPath)
		}
		return a
	}}))
	f.background(func(ctx context.Context) error {
		defer close(announced)
		return f.Run(ctx)
	})
	f.url = <-announced
	require.NotEmpty(f.t, f.url)
	return f
}

// startInMemory runs the server over pipes, so that its timeouts follow synctest's clock.
func (f *fixture) startInMemory() *pipes {
	settings, err := f.parse()
	require.NoError(f.t, err)
	network := &pipes{conns: make(chan net.Conn), closed: make(chan struct{})}
	f.url = "http://localhost"
	f.client.Transport = &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) { return network.dial(), nil }}
	f.background(func(ctx context.Context) error { return f.serve(ctx, network, settings) })
	return network
}

func (f *fixture) background(run func(context.Context) error) {
	ctx, cancel := context.WithCancel(context.Background())
	var err error
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		err = run(ctx)
	}()
	f.stop = func() error {
		cancel()
		<-ended
		return err
	}
	f.t.Cleanup(func() {
		f.client.CloseIdleConnections()
		assert.NoError(f.t, f.stop())
	})
}

type pipes struct {
	conns  chan net.Conn
	closed chan struct{}
}

func (p *pipes) dial() net.Conn {
	near, far := net.Pipe()
	p.conns <- far
	return near
}

func (p *pipes) Accept() (net.Conn, error) {
	select {
	case conn := <-p.conns:
		return conn, nil
	case <-p.closed:
		return nil, net.ErrClosed
	}
}

func (p *pipes) Close() error {
	close(p.closed)
	return nil
}

func (p *pipes) Addr() net.Addr { return &net.TCPAddr{} }

type reply struct {
	status int
	header http.Header
	body   string
}

// request takes its headers as a name, then a value, and so on.
func (f *fixture) request(method, path string, body io.Reader, headers ...string) *http.Request {
	r, err := http.NewRequestWithContext(f.t.Context(), method, f.url+path, body)
	require.NoError(f.t, err)
	r.Header.Set("Content-Type", "application/json")
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	r.Host = r.Header.Get("Host")
	return r
}

func (f *fixture) send(r *http.Request) reply {
	response, err := f.client.Do(r)
	require.NoError(f.t, err)
	body, err := io.ReadAll(response.Body)
	require.NoError(f.t, err)
	require.NoError(f.t, response.Body.Close())
	return reply{response.StatusCode, response.Header, string(body)}
}

func (f *fixture) get(path string, headers ...string) reply {
	return f.send(f.request(http.MethodGet, path, nil, headers...))
}

func (f *fixture) post(body string, headers ...string) reply {
	return f.send(f.request(http.MethodPost, mcpPath, strings.NewReader(body), headers...))
}

// as calls whoami with a bearer token.
func (f *fixture) as(secret string) reply { return f.post(whoami, "Authorization", "Bearer "+secret) }
