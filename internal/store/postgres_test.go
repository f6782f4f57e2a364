package store_test

import (
	"context"
	"io"
	"net"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/store/storetest"
)

// line is a proxy on loopback that can be cut. It starts out cut.
type line struct {
	net.Listener
	mu     sync.Mutex
	target string
	open   []net.Conn
}

func newLine(t *testing.T) *line {
	l := &line{Listener: must(net.Listen("tcp", "127.0.0.1:0"))}
	context.AfterFunc(t.Context(), func() { _ = l.Close(); l.leadTo("") })
	go func() {
		for client, err := l.Accept(); err == nil; client, err = l.Accept() {
			l.connect(client)
		}
	}()
	return l
}

func (l *line) connect(client net.Conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.target == "" {
		_ = client.Close()
		return
	}
	server := must(net.Dial("tcp", l.target))
	l.open = append(l.open, client, server)
	for from, to := range map[net.Conn]net.Conn{client: server, server: client} {
		go func() { _, _ = io.Copy(to, from); _ = to.Close() }()
	}
}

// leadTo drops every connection, and sends new ones to target, or nowhere if that is empty.
func (l *line) leadTo(target string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, conn := range l.open {
		_ = conn.Close()
	}
	l.target, l.open = target, nil
}

func TestPostgresIsUsedAgainWhenItComesBack(t *testing.T) {
	location, l := must(url.Parse(storetest.Postgres(t))), newLine(t)
	server := location.Host
	location.Host = l.Addr().String()
	ctx, s := t.Context(), storetest.Open(t, location.String())
	require.ErrorAs(t, s.Check(ctx), new(*store.Error), "it is away from the start")

	l.leadTo(server)
	require.NoError(t, s.PutResponse(ctx, "r", response))

	err := s.UpdateLedger(ctx, "count", func(store.LedgerState) ([]byte, error) {
		l.leadTo("")
		return []byte("half done"), nil
	})
	require.ErrorContains(t, err, "noticed without a restart")
	require.ErrorAs(t, errOf(s.Response(ctx, "r")), new(*store.Error))

	l.leadTo(server)
	assert.Equal(t, response, must(s.Response(ctx, "r")))
	require.NoError(t, s.UpdateLedger(ctx, "count", func(e store.LedgerState) ([]byte, error) {
		assert.Empty(t, e.State)
		return []byte("done"), nil
	}))
}

func TestPostgresMayBeSharedWithOtherTables(t *testing.T) {
	location := storetest.Postgres(t)
	storetest.Exec(t, location, `CREATE TABLE tokens (name TEXT); INSERT INTO tokens VALUES ('theirs')`)
	s := storetest.Open(t, location)
	assert.Empty(t, must(s.Tokens(t.Context())))
	assert.Equal(t, "theirs", query(t, s, `SELECT name FROM tokens`))
}

func TestNoErrorOrNameShowsThePassword(t *testing.T) {
	address := newLine(t).Addr().String()
	// Whatever the driver makes of a wrong URL, it has nowhere else to go.
	host, port, _ := strings.Cut(address, ":")
	t.Setenv("PGHOST", host)
	t.Setenv("PGPORT", port)
	for form, want := range map[string]string{
		"postgres://user:hunter2@HOST/db":                 "postgres://" + address + "/db cannot be used",
		"postgresql://HOST/db?user=a@b&password=hunter2":  "postgresql://" + address + "/db cannot be used",
		"postgres://user:hunter2@HOST/db?sslmode=perhaps": "not a valid URL",
		"postgres://user:hunter2%zz@HOST/db":              "not a valid URL",
		"mysql://user:hunter2@HOST/db?tls=true":           "not a valid URL",
		// A password of digits and then a character that needed escaping makes the user look like a host and port.
		"postgres://HOST/hunter2@HOST/db": "not a valid URL",
		"postgres://HOST?hunter2@HOST/db": "not a valid URL",
		"postgres://HOST#hunter2@HOST/db": "not a valid URL",
	} {
		s := storetest.Open(t, strings.ReplaceAll(form, "HOST", address))
		err := s.Check(t.Context())
		require.ErrorContains(t, err, want, form)
		assert.NotContains(t, s.Name()+err.Error(), "hunter2")
	}
}

func TestPostgresWritersSeeEachOtherWhateverTheDefaultIsolation(t *testing.T) {
	location := storetest.Postgres(t)
	storetest.Exec(t, location, "ALTER DATABASE "+must(url.Parse(location)).Path[1:]+" SET default_transaction_isolation = 'repeatable read'")
	var writers sync.WaitGroup
	for range 4 {
		s := storetest.Open(t, location)
		writers.Go(func() {
			for range 10 {
				assert.NoError(t, s.UpdateLedger(t.Context(), "count", func(e store.LedgerState) ([]byte, error) { return append(e.State, 1), nil }))
			}
		})
	}
	writers.Wait()
	assert.Len(t, must(storetest.Open(t, location).Ledger(t.Context(), "count")).State, 40)
}

// PgBouncer refuses a connection that brings settings of its own, and lends each to other clients between transactions.
func TestPostgresIdleTimeoutIsSetForEachWriteAndNotForTheConnection(t *testing.T) {
	location := storetest.Postgres(t)
	s := storetest.Open(t, location)
	require.NoError(t, s.Check(t.Context()))
	storetest.Exec(t, location, `ALTER TABLE analytics_responses ADD timeout TEXT DEFAULT current_setting('idle_in_transaction_session_timeout')`)
	require.NoError(t, s.PutResponse(t.Context(), "r", response))
	assert.Equal(t, "10s", query(t, s, `SELECT timeout FROM analytics_responses`))
	assert.Equal(t, "0", query(t, s, `SELECT COUNT(*) FROM pg_settings WHERE name LIKE 'idle%' AND source IN ('client', 'session')`))
}
