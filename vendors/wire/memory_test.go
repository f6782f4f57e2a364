package wire_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/vendortest"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

func TestAReplyThatIsCostlyToDecodeIsRefused(t *testing.T) {
	for want, rows := range map[string]string{
		"limit of 32 levels":    `{"x":` + strings.Repeat("[", 9000) + strings.Repeat("]", 9000) + "}",
		"limit of 1000000 rows": strings.Repeat("{},", 1_000_000) + "{}",
		"limit of 10000 fields": "{" + strings.Repeat(`"a":1,`, 10_000) + `"a":1}`,
	} {
		_, err := serving(t).OK(`{"data": [`+rows+`]}`).Join("rows", twoDays)
		require.ErrorContains(t, err, want)
		assert.Equal(t, wire.Garbled, failure(t, err).Fault)
		admitted, err := new(wire.Memory).AdmitJoined(t.Context(), []byte(`{"body": {"data": [`+rows+`]}}`))
		require.NoError(t, err)
		assert.False(t, admitted, "nor is a stored copy used")
	}
}

func TestALargeHonestReplyIsReadWhole(t *testing.T) {
	row := `{"text": "` + strings.Repeat(`[{\"`, 1000) + "\xe9\"}"
	joined, err := serving(t).OK(`{"data": [`+strings.Repeat(row+",", 1199)+row+`]}`).Join("rows", twoDays)
	require.NoError(t, err)
	rows, err := wire.Field[[]struct{ Text string }](joined.Body, "data")
	require.NoError(t, err)
	require.Len(t, rows, 1200)
	assert.Equal(t, strings.Repeat(`[{"`, 1000)+"?", rows[1199].Text)
}

// gauged is an endless body that counts those like it that are being read past their first 8 MiB.
type gauged struct {
	read         int
	large, crowd *atomic.Int32
}

func (g *gauged) Read(p []byte) (int, error) {
	if g.read += len(p); g.read > 8<<20 && g.read-len(p) <= 8<<20 {
		if g.large.Add(1) > 1 {
			g.crowd.Add(1)
		}
	}
	runtime.Gosched()
	return len(p), nil
}

func (g *gauged) Close() error {
	g.large.Add(-1)
	return nil
}

func TestShortRepliesOfManyRowsAreDecodedOneAtATime(t *testing.T) {
	body := `{"data": [` + strings.Repeat("{},", 40_000) + `{}]}`
	var first, second wire.Memory
	admitted, err := first.AdmitJoined(t.Context(), []byte(body))
	require.True(t, admitted && err == nil)

	over, cancel := context.WithCancel(t.Context())
	cancel()
	network := transport(func(*http.Request) (*http.Response, error) {
		return &http.Response{StatusCode: http.StatusOK, ContentLength: -1, Body: io.NopCloser(strings.NewReader(body))}, nil
	})
	request := wire.Request{Endpoint: &wire.Endpoint{}}
	_, err = second.AdmitJoined(over, []byte(body))
	require.ErrorIs(t, err, context.Canceled, "it had to wait")
	_, err = connect().Client.Send(over, network, request)
	require.ErrorIs(t, err, context.Canceled)

	first.Release()
	_, err = connect().Client.Send(over, network, request)
	assert.NoError(t, err)
}

func TestEndlessRepliesAreReadOneAtATime(t *testing.T) {
	var large, crowd atomic.Int32
	network := transport(func(*http.Request) (*http.Response, error) {
		return &http.Response{StatusCode: http.StatusOK, ContentLength: -1, Body: &gauged{large: &large, crowd: &crowd}}, nil
	})
	var all sync.WaitGroup
	for range 4 {
		all.Go(func() {
			_, err := connect().Client.Send(t.Context(), network, wire.Request{Endpoint: &wire.Endpoint{Paging: &wire.Paging{}}})
			assert.ErrorContains(t, err, "over the limit of 32 MiB")
		})
	}
	all.Wait()
	assert.Zero(t, crowd.Load())
}

// FuzzAnyReplyIsUsedOrExplained sends the same bytes as a page, a refusal and a download.
func FuzzAnyReplyIsUsedOrExplained(f *testing.F) {
	for _, seed := range []string{
		page(`{"u": "a", "date": "2026-12-19"}`, "1"), page(`{}, {"a": [[1]]}`, ""), `{"errors": [{"loc": ["a"], "msg": "\""}]}`,
		`[{"id": 1}]`, zipped(`{"id": 1}`), `]"\`, "\ufeff\xff", "null", fmt.Sprintf(`{"error": %q}`, secret),
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		for _, status := range []int{200, 400} {
			s := vendortest.New(t, augment.Vendor).Reply(status, string(body))
			_, joinErr := s.Join("dau", `{}`)
			_, fetchErr := s.Fetch("activity/user", vendortest.Days)
			_, downloadErr := download(t, s, signedLink)
			for _, err := range []error{joinErr, fetchErr, downloadErr} {
				if err != nil {
					assert.NotContains(t, failure(t, err).Message, secret)
				}
			}
		}
	})
}

func TestFetchesShareOneBoundOnMemoryButASmallOneIsSpared(t *testing.T) {
	gather := func(bytes int, meanwhile func()) error {
		feed := &vendors.Feed{Endpoint: ping, Fetch: func(_ context.Context, _ vendors.Session, _ period.Range, out *fact.Builder) error {
			defer meanwhile()
			return out.Grow(bytes)
		}}
		_, err := (&vendors.Dataset{}).Fetch(t.Context(), nil, feed, vendortest.Days)
		return err
	}
	require.NoError(t, gather(159<<20, func() {
		assert.ErrorContains(t, gather(5<<20, func() {}), "over the limit of 160 MiB")
		assert.NoError(t, gather(3<<20, func() {}))
		_, err := serving(t).OK(`{"data": [], "padding": "`+strings.Repeat("x", 5<<20)+`"}`).Join("rows", twoDays)
		assert.ErrorContains(t, err, "over the limit of 160 MiB")
	}))
	assert.NoError(t, gather(160<<20, func() {}), "all of it was given back")
}
