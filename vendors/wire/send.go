package wire

import (
	"bytes"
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

	byteOrderMark = "\ufeff"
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

	// links are the Link headers, and items counts the items of all the lists in Body.
	links []string
	items int
	// noReport means that the endpoint's NoReport picked the reply out.
	noReport bool
}

// Send is the only way to the wire. It sends r once, follows no redirect, and returns an *Error if the vendor fails.
// Its caller answers for the quota.
func (c *Client) Send(ctx context.Context, transport http.RoundTripper, r Request) (Reply, error) {
	if r.download != nil {
		return Reply{}, c.stream(ctx, transport, r.download)
	}
	if r.memory == nil {
		r.memory = &Memory{}
		defer r.memory.Release()
	}
	reply, err := c.exchange(ctx, transport, r)
	if err != nil {
		r.memory.Release()
	}
	return reply, err
}

func (c *Client) exchange(ctx context.Context, transport http.RoundTripper, r Request) (Reply, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, requestTimeout, errSilent)
	defer cancel()
	secret, dataKey := c.secrets.current()
	if r.DataKey != "" && r.DataKey != dataKey {
		return Reply{}, c.oldSecret()
	}
	request, err := c.newRequest(ctx, r, secret)
	if err != nil {
		return Reply{}, err
	}
	response, err := c.roundTrip(transport, request)
	if err != nil {
		return Reply{}, err
	}
	defer func() { _ = response.Body.Close() }()

	reply := Reply{Exhausted: exhausted(response.Header), links: response.Header.Values("Link")}
	succeeded := response.StatusCode == http.StatusOK
	if succeeded {
		c.secrets.accepted(secret)
		reply.Body, reply.items, err = c.readBody(ctx, r, response)
		if err != nil {
			return Reply{}, err
		}
	} else {
		reply.Body, _ = r.memory.read(ctx, response.Body, response.ContentLength, maxErrorBytes) // the status says enough without it
	}
	reply.NotModified = response.StatusCode == http.StatusNotModified && r.ETag != ""
	isObject := bytes.HasPrefix(bytes.TrimSpace(reply.Body), []byte("{"))
	hasData := succeeded && (isObject || r.NoReport == nil)
	if hasData || reply.NotModified {
		if etag := response.Header.Get("ETag"); utf8.ValidString(etag) { // it is stored as text
			reply.ETag = etag
		}
		return reply, nil
	}

	refusal := Refusal{Endpoint: r.Endpoint, Status: response.StatusCode, Body: reply.Body, Said: c.Redact(said(reply.Body))}
	reply.noReport = r.NoReport != nil && !r.FollowUp && r.NoReport(refusal)
	if reply.noReport || succeeded {
		return reply, nil
	}
	return Reply{}, c.judgeSecret(secret, c.refused(refusal, response.Header))
}

// judgeSecret records what a refusal says of the secret. If another secret has taken its place, it says that in place of the refusal.
func (c *Client) judgeSecret(secret string, failure *Error) *Error {
	maybeTheSecret := failure.Fault == Refused && failure.Status == c.BadSecretStatus
	if failure.Status != http.StatusUnauthorized && !maybeTheSecret {
		c.secrets.accepted(secret)
		return failure
	}
	if replaced := c.secrets.reject(secret); replaced {
		return c.oldSecret()
	}
	return failure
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

// readBody returns a reply within its bounds and fit to pass on, and how many items its lists have.
func (c *Client) readBody(ctx context.Context, r Request, response *http.Response) (body []byte, items int, err error) {
	body, err = r.memory.read(ctx, response.Body, response.ContentLength, r.maxBytes())
	if errors.Is(err, errTooLarge) {
		failure := c.Garbled(err)
		failure.TooLarge = true
		return nil, 0, failure
	}
	if err != nil {
		return nil, 0, c.interrupted(ctx, err)
	}
	items, err = checkShape(body, maxDepth)
	if err != nil {
		return nil, 0, c.Garbled(err)
	}
	if err := r.memory.awaitItems(ctx, items); err != nil {
		return nil, 0, c.interrupted(ctx, err)
	}
	return c.clean(body), items, nil
}

func (r Request) maxBytes() int64 {
	switch {
	case r.Paging != nil:
		return maxPageBytes
	case r.joining:
		return maxJoinedBytes
	default:
		return maxReplyBytes
	}
}

// clean takes any secret out of a body. It also makes it UTF-8, since one other byte would make a strict client drop the connection.
func (c *Client) clean(body []byte) []byte {
	body = bytes.TrimPrefix(body, []byte(byteOrderMark))
	if !utf8.Valid(body) {
		body = validUTF8(body)
	}
	for _, spelling := range c.secrets.spellings(minScrubbedSecret) {
		if secret := []byte(spelling); bytes.Contains(body, secret) { // ReplaceAll would copy it regardless
			body = bytes.ReplaceAll(body, secret, []byte(redacted))
		}
	}
	return body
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
	return c.errorf(Outage, "could not be reached%s; check the network and %s", c.quote(" (", err.Error(), ")"), c.BaseURLName)
}

// exhausted reads the common X-RateLimit headers, which show when the company's other jobs have used the rest.
func exhausted(h http.Header) time.Duration {
	reset, err := strconv.ParseInt(h.Get("X-RateLimit-Reset"), 10, 64)
	if err != nil || h.Get("X-RateLimit-Remaining") != "0" {
		return 0
	}
	return max(0, time.Until(time.Unix(reset, 0)))
}
