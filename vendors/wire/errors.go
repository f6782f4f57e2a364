package wire

import (
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/plain"
)

// No Retry-After is believed past this, so that one wrong header cannot turn a vendor off for good.
const maxRetryAfter = 24 * time.Hour

// Fault is a kind of failure, by what should be done about it.
type Fault int

// The faults.
const (
	// Outage may pass, and is retried: a 5xx, a dropped connection, a reply that is not JSON.
	Outage Fault = iota
	// Throttled is a 429, or a 403 that says that a limit is used up.
	Throttled
	// BadSecret is a 401: nothing else will work with this secret either.
	BadSecret
	// Refused is any other status. The request had no effect, and would be refused again.
	Refused
	// Garbled is a reply that cannot be trusted.
	Garbled
	// Unsupported is a refusal that asking again will not change: the plan, a policy or the kind of key rules it out.
	Unsupported
	// Unreached is a request that never left: DNS, a proxy, the connection or its certificate failed. It cost no quota,
	// and says nothing of what another process would meet.
	Unreached
	// OldSecret is a refusal of a secret that has since been replaced in its file. The work must start again under the new one.
	OldSecret
)

// Error is a vendor's failure, in words that are safe to show and that say what to do.
type Error struct {
	Fault      Fault
	Message    string
	RetryAfter time.Duration
	// Status and Said are a refusal's status and the vendor's own message in full, for code to read.
	Status int
	Said   string
	// TooLarge means that the reply was left unread for its size, so that a smaller page may do.
	TooLarge bool

	// ownWords is Message without what it quotes.
	ownWords string
}

// NewError returns a failure for that reason.
func NewError(fault Fault, reason plain.Reason) *Error {
	return &Error{Fault: fault, Message: reason.Full, ownWords: reason.Own}
}

// Reason returns the message, and apart from it our own words.
func (e *Error) Reason() plain.Reason { return plain.Reason{Full: e.Message, Own: e.ownWords} }

// Refusal is a reply that holds no data, as a vendor's declarations get to see it.
type Refusal struct {
	Endpoint *Endpoint
	Status   int
	Body     []byte
	// Said is the sentences in the body.
	Said string
	// Limited tells Classify that the status or the headers show a rate limit.
	Limited bool
}

func (e *Error) Error() string { return e.Message }

// errorf words a failure. Whatever is not our own words must be passed through quote.
func (c *Client) errorf(fault Fault, format string, args ...any) *Error {
	ownArgs := slices.Clone(args)
	for i, arg := range args {
		if quoted, ok := arg.(plain.Reason); ok {
			ownArgs[i] = quoted.Own
		}
	}
	return NewError(fault, plain.Reason{
		Full: c.Title + " " + fmt.Sprintf(format, args...),
		Own:  c.Title + " " + fmt.Sprintf(format, ownArgs...),
	})
}

// quote puts another's text between before and after. All three are left out of a failure's own words.
func (c *Client) quote(before, text, after string) plain.Reason {
	return plain.Reason{Full: before + plain.Line(c.Redact(text), 240) + after}
}

// Garbled wraps the reason why a reply could not be read.
func (c *Client) Garbled(reason error) *Error {
	if _, broken := errors.AsType[*json.SyntaxError](reason); broken {
		return c.errorf(Outage, "sent a reply that is not whole JSON; check %s, and whether a proxy is answering in its place", c.BaseURLName)
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](reason); ok {
		reason = fmt.Errorf("its %s has an unexpected %s", strings.TrimSpace(wrong.Field+" value"), wrong.Value)
	}
	return c.errorf(Garbled, "sent a reply that cannot be trusted%s. None of it was used", c.quote(": ", reason.Error(), ""))
}

func (c *Client) refused(r Refusal, h http.Header) *Error {
	what := plain.OwnReason(strconv.Itoa(r.Status))
	if r.Said != "" {
		what.Full += c.quote(": ", r.Said, "").Full
	}
	err := c.byStatus(r, h, what)
	r.Limited = err.Fault == Throttled
	if c.Classify != nil {
		if fault, fix := c.Classify(r); fix != "" {
			if fault == BadSecret {
				fix += "; " + c.secretAdvice()
			}
			err = c.errorf(fault, "refused the request (%s); %s", what, fix)
		}
	}
	if err.Fault == Throttled {
		err.RetryAfter = retryAfter(h, r.Endpoint.RateLimit.Block)
	}
	err.Status = r.Status
	err.Said = r.Said
	return err
}

// byStatus explains a refusal by its status alone. what is the status with the vendor's own words.
func (c *Client) byStatus(r Refusal, h http.Header, what plain.Reason) *Error {
	limited := h.Get("X-RateLimit-Remaining") == "0" || h.Get("Retry-After") != ""
	status := r.Status
	switch {
	case status == http.StatusTooManyRequests, status == http.StatusForbidden && limited:
		return c.errorf(Throttled, "says that the team's rate limit is used up (%d), perhaps by other jobs", status)
	case status == http.StatusUnauthorized:
		return c.errorf(BadSecret, "did not accept the secret (%s); %s", what, c.secretAdvice())
	case status == http.StatusForbidden:
		return c.errorf(Refused, "denied access (%s); check the permissions of the secret in %s", what, c.SecretName)
	case status == c.BadSecretStatus:
		return c.errorf(Refused, "refused the request (%s); check the secret in %s, and the arguments", what, c.SecretName)
	case status >= 500 || status == http.StatusRequestTimeout:
		return c.errorf(Outage, "is failing (%s)", what)
	case status < 300:
		return c.errorf(Garbled, "answered %d where 200 was expected", status)
	case status < 400:
		return c.errorf(Refused, "answered with a redirect (%d), which is never followed; set %s to the API's own address", status, c.BaseURLName)
	case status == http.StatusNotFound:
		path := c.template(r.Endpoint)
		settings := []string{c.BaseURLName}
		for _, setting := range c.Scope {
			if strings.Contains(path, "{"+setting.Name+"}") {
				settings = append(settings, setting.Name)
			}
		}
		return c.errorf(Refused, "has no %s (%s); check %s", path, what, strings.Join(settings, " and "))
	default:
		return c.errorf(Refused, "refused the request (%s); check the arguments", what)
	}
}

// unreached names the setting that would let a connection be made.
func (c *Client) unreached(err error) *Error {
	fix := "check the network and " + c.BaseURLName + ", and behind a company's proxy set HTTPS_PROXY"
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		fix = "if your company signs its own certificates, add its root to the system's store or (on Linux) name it in SSL_CERT_FILE"
	} else if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "proxyconnect" {
		fix = "check HTTPS_PROXY and NO_PROXY"
	}
	return c.errorf(Unreached, "could not be reached%s, so nothing was sent; %s", c.quote(" (", err.Error(), ")"), fix)
}

// said returns the sentences in an error body, or "" if it has none or would be costly to decode.
func said(body []byte) string {
	if _, err := checkShape(body, maxDepth); err != nil || len(body) > maxErrorBytes {
		return ""
	}
	return strings.Join(messages(body, 0), "; ")
}

// messages finds the sentences in an error body, under any of the keys that APIs put them.
func messages(body json.RawMessage, depth int) []string {
	var text string
	var list []json.RawMessage
	var object map[string]json.RawMessage
	switch {
	case depth > 4:
		return nil
	case json.Unmarshal(body, &text) == nil && text != "":
		return []string{text}
	case json.Unmarshal(body, &object) == nil:
		for _, key := range []string{"error", "errors", "detail", "message", "description", "msg"} {
			list = append(list, object[key])
		}
	case json.Unmarshal(body, &list) != nil:
		return nil
	}
	var found []string
	for _, item := range list {
		found = append(found, messages(item, depth+1)...)
	}
	// A validation error names its parameter apart from its sentence, at the end of a path.
	var path []string
	if json.Unmarshal(object["loc"], &path) == nil && len(path) > 0 && len(found) > 0 {
		found[0] = path[len(path)-1] + ": " + found[0]
	}
	return found
}

// retryAfter returns how long the vendor asks to be left alone, or fallback if it does not say.
func retryAfter(h http.Header, fallback time.Duration) time.Duration {
	wait := askedWait(h)
	if wait <= 0 {
		return fallback
	}
	return min(wait, maxRetryAfter)
}

func askedWait(h http.Header) time.Duration {
	inSeconds := func(seconds float64) time.Duration {
		seconds = min(seconds, maxRetryAfter.Seconds()) // more could overflow
		return max(time.Second, time.Duration(seconds*float64(time.Second)))
	}
	if millis, err := strconv.ParseFloat(h.Get("Retry-After-Ms"), 64); err == nil && millis >= 0 {
		return inSeconds(millis / 1000)
	}
	text := strings.TrimSpace(h.Get("Retry-After"))
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && seconds >= 0 {
		return inSeconds(seconds)
	}
	if at, err := http.ParseTime(text); err == nil {
		return time.Until(at)
	}
	return exhausted(h)
}
