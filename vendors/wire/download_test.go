package wire_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/vendortest"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const signedLink = "https://reports.example.com/1.json?sig=k%2B1%3D"

func download(t testing.TB, s vendors.Session, link string) (ids []int, err error) {
	checked, err := s.Account().Client.CheckLink(link, []string{"reports.example.com", "*.files.example.com"})
	if err != nil {
		return nil, err
	}
	err = wire.Download(t.Context(), s, checked, func(row struct{ ID int }) error {
		ids = append(ids, row.ID)
		return nil
	})
	return ids, err
}

func serving(t testing.TB, settings ...string) *vendortest.Session {
	return acme(t, &vendors.Vendor{}, wire.Endpoint{}, settings...)
}

func zipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

func TestADownloadIsReadInAnyOfItsFormsWithoutTheSecret(t *testing.T) {
	const lines, array = "{\"id\": 1}\r\n\n{\"id\": 2}", "\ufeff [{\"id\": 1},\n {\"id\": 2}]\n"
	for _, body := range []string{lines, lines + "\n", array, zipped(lines), zipped(array)} {
		s := serving(t).OK(body)
		ids, err := download(t, s, signedLink)
		require.NoError(t, err)
		assert.Equal(t, []int{1, 2}, ids)
		assert.Equal(t, signedLink, s.Requests[0].URL.String())
		assert.Equal(t, http.Header{"User-Agent": {"analytics-mcp"}}, s.Requests[0].Header)
	}
}

func TestADownloadThatIsNotWholeRowsFails(t *testing.T) {
	const row = `{"id": 1}`
	cut := zipped(row)
	for _, body := range []string{
		row + `{"id"`, "[" + row, "[" + row + ",", "[" + row + "] " + row, "[" + row + "}", "null", "<html>", cut[:len(cut)-4],
		zipped(row + strings.Repeat(" ", 4<<20) + row), zipped(strings.Repeat(`{"a":`, 1<<20)),
	} {
		_, err := download(t, serving(t).OK(body), signedLink)
		assert.Error(t, err, "%.40q", body)
	}
}

func TestOnlyDeclaredHostsAreDownloadedFrom(t *testing.T) {
	for link, allowed := range map[string]bool{
		"https://REPORTS.example.com:443/": true, "https://eu.files.example.com/": true,
		"http://reports.example.com/": false, "https://reports.example.com.example.org/": false, "https://reports.example.com:8443/": false,
		"https://reports.example.com@example.org/": false, "http://127.0.0.1/": false, "/": false, "://": false,
	} {
		s := serving(t, "URL=https://api.example.com").OK("")
		_, err := download(t, s, link+"?sig=signature")
		assert.Equal(t, allowed, len(s.Requests) == 1, link)
		if !allowed {
			assert.NotContains(t, failure(t, err).Message, "signature")
		}
	}
	_, err := download(t, serving(t).OK(""), "http://localhost:9/")
	assert.NoError(t, err, "the base URL is on loopback too")
}

func TestARefusedDownloadBlamesNoSecretAndRepeatsNoSignature(t *testing.T) {
	for status, fault := range map[int]wire.Fault{302: wire.Refused, 401: wire.Refused, 429: wire.Throttled, 503: wire.Outage} {
		_, err := download(t, serving(t).Reply(status, `"`+signedLink+`"`), signedLink)
		assert.Equal(t, fault, failure(t, err).Fault)
		assert.NotContains(t, err.Error(), "sig=")
	}
}

// retrying sends a request once for each of its bodies.
type retrying struct {
	*vendortest.Session
	bodies []io.Reader
}

func (s retrying) Send(ctx context.Context, r wire.Request, _ func(wire.Reply) error) (err error) {
	for _, body := range s.bodies {
		_, err = s.Account().Client.Send(ctx, transport(func(*http.Request) (*http.Response, error) {
			return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(body)}, nil
		}), r)
	}
	return err
}

func TestARetriedDownloadCountsEachRowOnce(t *testing.T) {
	cut := func() io.Reader {
		return io.MultiReader(strings.NewReader(`{"id": 1} {"id": 2} {"i`), iotest.ErrReader(io.ErrUnexpectedEOF))
	}
	_, err := download(t, retrying{serving(t), []io.Reader{cut()}}, signedLink)
	assert.Equal(t, wire.Outage, failure(t, err).Fault)

	ids, err := download(t, retrying{serving(t), []io.Reader{cut(), strings.NewReader(`{"id": 1} {"id": 2} {"id": 3}`)}}, signedLink)
	require.NoError(t, err)
	assert.Equal(t, []int{1, 2, 3}, ids)

	for _, other := range []string{`{"id": 2} {"id": 3} {"id": 1}`, `{"id": 1}`} {
		_, err = download(t, retrying{serving(t), []io.Reader{cut(), strings.NewReader(other)}}, signedLink)
		assert.ErrorContains(t, err, "changed between two tries")
	}
}
