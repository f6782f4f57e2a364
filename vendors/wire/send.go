package wire

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptrace"
	"strconv"
	"sync/atomic"
	"time"
	"unicode/utf8"
)

const (
	connectTimeout = 15 * time.Second
	requestTimeout = 90 * time.Second

	// A refusal may name each of the 5,000 people in a budget change.
	maxErrorBytes = 2 << 20

	// A shorter secret could match honest data by chance.
	minScrubbedSecret = 12
)

var errSilent = fmt.Errorf("no reply in %s", requestTimeout)

// NewTransport returns the transport for real vendors. It opens a connection for each request: on a reused one,
// net/http may send a GET again by itself, and the ledger would not know.
func NewTransport() http.RoundTripper {
	return &http.Transport{
		Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true,
		DialContext: (&net.Dialer{Timeout: connectTimeout}).DialContext, TLSHandshakeTimeout: connectTimeout,
	}
}

// Reply is a vendor's answer, when it is no failure.
type Reply struct {
	Body        []byte
	ETag        string
	NotModified bool
	// Exhausted is how long until the vendor takes requests again, when it says that none are left.
	Exhausted time.Duration

	links    []string
	items    int
	noReport bool
}

// Send is the only way to the wire. It sends r once, follows no redirect, and returns an *Error if the vendor fails.
// Its caller answers for the quota.
func (c *Client) Send(ctx context.Context, transport http.RoundTripper, r Request) (_ Reply, err error) {
	if r.download != nil {
		return Reply{}, c.stream(ctx, transport, r.download)
	}
	limited, cancel := context.WithTimeoutCause(ctx, requestTimeout, errSilent)
	defer cancel()
	held := cmp.Or(r.memory, &Memory{})
	defer func() {
		if err != nil || r.memory == nil {
			held.Release()
		}
	}()
	secret, key := c.secrets.current()
	if r.DataKey != "" && r.DataKey != key {
		return Reply{}, c.oldSecret()
	}
	request, err := c.newRequest(limited, r, secret)
	if err != nil {
		return Reply{}, err
	}
	response, err := c.roundTrip(transport, request)
	if err != nil {
		return Reply{}, err
	}
	defer func() { _ = response.Body.Close() }()

	reply := Reply{Exhausted: exhausted(response.Header), links: response.Header.Values("Link")}
	if response.StatusCode == http.StatusOK {
		c.secrets.judged(secret, false)
		if reply.Body, reply.items, err = c.readBody(limited, r, response, held); err != nil {
			return Reply{}, err
		}
	} else {
		reply.Body, _ = held.read(limited, response.Body, response.ContentLength, maxErrorBytes) // the status says enough without it
	}
	isObject := bytes.HasPrefix(bytes.TrimSpace(reply.Body), []byte("{"))
	reply.NotModified = response.StatusCode == http.StatusNotModified && r.ETag != ""
	if reply.NotModified || response.StatusCode == http.StatusOK && (isObject || r.NoReport == nil) {
		if etag := response.Header.Get("ETag"); utf8.ValidString(etag) { // it is stored as text
			reply.ETag = etag
		}
		return reply, nil
	}

	refusal := Refusal{Endpoint: r.Endpoint, Status: response.StatusCode, Body: reply.Body, Said: c.Redact(said(reply.Body))}
	reply.noReport = r.NoReport != nil && !r.FollowUp && r.NoReport(refusal)
	if reply.noReport || response.StatusCode == http.StatusOK {
		return reply, nil
	}
	failure := c.refused(refusal, response.Header)
	rejected := failure.Status == http.StatusUnauthorized || failure.Fault == Refused && failure.Status == c.BadSecretStatus
	if c.secrets.judged(secret, rejected) {
		failure = c.oldSecret()
	}
	return Reply{}, failure
}

// roundTrip tells a request that found no connection from one that the vendor may have seen.
func (c *Client) roundTrip(transport http.RoundTripper, request *http.Request) (*http.Response, error) {
	var connecting atomic.Bool
	ctx := httptrace.WithClientTrace(request.Context(), &httptrace.ClientTrace{
		GetConn: func(string) { connecting.Store(true) },
		GotConn: func(httptrace.GotConnInfo) { connecting.Store(false) },
	})
	request.Header.Set("User-Agent", "analytics-mcp")
	response, err := transport.RoundTrip(request.WithContext(ctx))
	if err == nil {
		return response, nil
	}
	if connecting.Load() && (ctx.Err() == nil || errors.Is(context.Cause(ctx), errSilent)) {
		return nil, c.unreached(err)
	}
	return nil, c.interrupted(ctx, err)
}

func (c *Client) readBody(ctx context.Context, r Request, response *http.Response, held *Memory) (body []byte, items int, err error) {
	most := int64(maxReplyBytes)
	if r.Paging != nil {
		most = maxPageBytes
	} else if r.joining {
		most = maxJoinedBytes
	}
	body, err = held.read(ctx, response.Body, response.ContentLength, most)
	if errors.Is(err, errTooLarge) {
		failure := c.Garbled(err)
		failure.TooLarge = true
		return nil, 0, failure
	} else if err != nil {
		return nil, 0, c.interrupted(ctx, err)
	}
	if items, err = checkShape(body, maxDepth); err != nil {
		return nil, 0, c.Garbled(err)
	}
	if err := held.awaitItems(ctx, items); err != nil {
		return nil, 0, c.interrupted(ctx, err)
	}
	// The body is passed on as it is, and one byte that is not UTF-8 would make a strict client drop the connection.
	if body = bytes.TrimPrefix(body, []byte("\ufeff")); !utf8.Valid(body) {
		body = validUTF8(body)
	}
	for _, spelling := range c.secrets.spellings(minScrubbedSecret) {
		if secret := []byte(spelling); bytes.Contains(body, secret) {
			body = bytes.ReplaceAll(body, secret, []byte(redacted))
		}
	}
	return body, items, nil
}

// validUTF8 mends a large body in place, where the usual mark of three bytes could treble it.
func validUTF8(body []byte) []byte {
	if len(body) <= mediumBytes {
		return bytes.ToValidUTF8(body, []byte(string(utf8.RuneError)))
	}
	for i := 0; i < len(body); {
		r, size := utf8.DecodeRune(body[i:])
		if r == utf8.RuneError && size == 1 {
			body[i] = '?'
		}
		i += size
	}
	return body
}

// interrupted explains an exchange that broke off. It is no fault of the vendor's if the caller left first.
func (c *Client) interrupted(ctx context.Context, err error) error {
	if errors.Is(context.Cause(ctx), errSilent) {
		err = errSilent
	} else if ctx.Err() != nil {
		return ctx.Err()
	}
	return c.errorf(Outage, "could not be reached (%s); check the network and %s", c.quote(err.Error()), c.BaseURLName)
}

// exhausted reads the common X-RateLimit headers, which show when the company's other jobs have used the rest.
func exhausted(h http.Header) time.Duration {
	reset, err := strconv.ParseInt(h.Get("X-RateLimit-Reset"), 10, 64)
	if err != nil || h.Get("X-RateLimit-Remaining") != "0" {
		return 0
	}
	return max(0, time.Until(time.Unix(reset, 0)))
}
