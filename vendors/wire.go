package vendors

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"time"
	"unicode/utf8"
)

const (
	requestTimeout = 90 * time.Second

	// A page of 10,000 rows is about 3 MB. A reply that is not paged may hold a row for each of 50,000 people's agents.
	maxPageBytes  = 32 << 20
	maxReplyBytes = 128 << 20
	// A refusal may name each of the 5,000 people in a budget change.
	maxErrorBytes = 2 << 20

	// A shorter secret could match honest data by chance.
	minScrubbedSecret = 12
)

// NewTransport returns the transport for real vendors. It opens a connection for each request: on a reused one,
// net/http may send a GET again by itself, and the ledger would not know.
func NewTransport() http.RoundTripper {
	return &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true, TLSHandshakeTimeout: 15 * time.Second}
}

// Reply is a vendor's answer of 200 or 304.
type Reply struct {
	Body        []byte
	ETag        string
	NotModified bool
	// Exhausted is how long until the vendor takes requests again, when it says that none are left.
	Exhausted time.Duration
}

// Send is the only way to the wire. It sends r once, follows no redirect, and returns an *Error if the vendor fails.
// Its caller answers for the quota.
func (a *Account) Send(ctx context.Context, transport http.RoundTripper, r Request) (Reply, error) {
	limited, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	request, err := a.newRequest(limited, r)
	if err != nil {
		return Reply{}, err
	}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return Reply{}, a.unreachable(ctx, err)
	}
	defer func() { _ = response.Body.Close() }()

	reply := Reply{Exhausted: exhausted(response.Header)}
	if etag := response.Header.Get("ETag"); utf8.ValidString(etag) { // it is stored as text
		reply.ETag = etag
	}
	switch {
	case response.StatusCode == http.StatusNotModified && r.ETag != "":
		reply.NotModified = true
		return reply, nil
	case response.StatusCode != http.StatusOK:
		body, _ := io.ReadAll(io.LimitReader(response.Body, maxErrorBytes)) // the status says enough without it
		return Reply{}, a.refusal(r, response, body)
	}

	most := int64(maxReplyBytes)
	if r.Paging != nil {
		most = maxPageBytes
	}
	if response.ContentLength <= most {
		if reply.Body, err = io.ReadAll(io.LimitReader(response.Body, most+1)); err != nil {
			return Reply{}, a.unreachable(ctx, err)
		}
	}
	if response.ContentLength > most || int64(len(reply.Body)) > most {
		return Reply{}, a.Garbled(fmt.Errorf("it is too large, over the limit of %d MiB (fewer days may fit)", most>>20))
	}
	// The body is passed on as it is, and one byte that is not UTF-8 would make a strict client drop the connection.
	if reply.Body = bytes.TrimPrefix(reply.Body, []byte("\ufeff")); !utf8.Valid(reply.Body) {
		reply.Body = bytes.ToValidUTF8(reply.Body, []byte(string(utf8.RuneError)))
	}
	for _, spelling := range a.secretSpellings() {
		if secret := []byte(spelling); len(a.secret) >= minScrubbedSecret && bytes.Contains(reply.Body, secret) {
			reply.Body = bytes.ReplaceAll(reply.Body, secret, []byte(redacted))
		}
	}
	return reply, nil
}

func (a *Account) newRequest(ctx context.Context, r Request) (*http.Request, error) {
	query := r.Query
	if a.Parameter != nil {
		query = url.Values{}
		for name, values := range r.Query {
			query[a.Parameter(name)] = values
		}
	}
	request, err := http.NewRequestWithContext(ctx, r.method(), a.root+r.Path, bytes.NewReader(r.Body))
	if err != nil {
		return nil, err
	}
	request.URL.RawQuery = query.Encode()
	maps.Copy(request.Header, a.header)
	request.Header.Set("Authorization", "Bearer "+a.secret)
	request.Header.Set("Accept", "application/json")
	request.Header.Set("User-Agent", "analytics-mcp")
	if r.Post {
		request.Header.Set("Content-Type", "application/json")
	}
	if r.ETag != "" {
		request.Header.Set("If-None-Match", r.ETag)
	}
	return request, nil
}

func (a *Account) unreachable(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("no reply in %s", requestTimeout)
	}
	return a.errorf(Outage, "could not be reached (%s); check the network and %s", a.quote(err.Error()), a.BaseURL.Name)
}

// exhausted reads the common X-RateLimit headers, which show when the company's other jobs have used the rest.
func exhausted(h http.Header) time.Duration {
	reset, err := strconv.ParseInt(h.Get("X-RateLimit-Reset"), 10, 64)
	if err != nil || h.Get("X-RateLimit-Remaining") != "0" {
		return 0
	}
	return max(0, time.Until(time.Unix(reset, 0)))
}
