package vendors

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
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
	// Throttled is a 429.
	Throttled
	// BadSecret is a 401: nothing else will work with this secret either.
	BadSecret
	// Refused is any other status. The request had no effect, and would be refused again.
	Refused
	// Garbled is a reply that cannot be trusted.
	Garbled
)

// Error is a vendor's failure, in words that are safe to show and that say what to do.
type Error struct {
	Fault      Fault
	Message    string
	RetryAfter time.Duration
	// Said is the vendor's own message in full, for code to read.
	Said string
}

func (e *Error) Error() string { return e.Message }

func (a *Account) errorf(fault Fault, format string, args ...any) *Error {
	return &Error{Fault: fault, Message: a.Title + " " + fmt.Sprintf(format, args...)}
}

func (a *Account) quote(text string) string { return plain.Line(a.redact(text), 240) }

// Garbled wraps the reason why a reply could not be read.
func (a *Account) Garbled(reason error) *Error {
	if _, broken := errors.AsType[*json.SyntaxError](reason); broken {
		return a.errorf(Outage, "sent a reply that is not whole JSON; check %s, and whether a proxy is answering in its place", a.BaseURL.Name)
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](reason); ok {
		reason = fmt.Errorf("its %s has an unexpected %s", strings.TrimSpace(wrong.Field+" value"), wrong.Value)
	}
	return a.errorf(Garbled, "sent a reply that cannot be trusted: %s. None of it was used", a.quote(reason.Error()))
}

func (a *Account) refusal(r Request, response *http.Response, body []byte) *Error {
	status, said := response.StatusCode, strings.Join(messages(body, 0), "; ")
	what := strconv.Itoa(status)
	if said != "" {
		what += ": " + a.quote(said)
	}
	var err *Error
	switch {
	case status == http.StatusTooManyRequests:
		err = a.errorf(Throttled, "says that the team's rate limit is used up (429), perhaps by other jobs")
		err.RetryAfter = retryAfter(response.Header, r.Limit.Block)
	case status == http.StatusUnauthorized:
		err = a.errorf(BadSecret, "did not accept the secret (%s); put a valid one in %s", what, a.SecretName)
	case status == http.StatusForbidden:
		err = a.errorf(Refused, "denied access (%s); check the permissions of the secret in %s", what, a.SecretName)
	case status == a.BadSecretStatus:
		err = a.errorf(Refused, "refused the request (%s); check the secret in %s, and the arguments", what, a.SecretName)
	case status >= 500 || status == http.StatusRequestTimeout:
		err = a.errorf(Outage, "is failing (%s)", what)
	case status < 300:
		err = a.errorf(Garbled, "answered %d where 200 was expected", status)
	case status < 400:
		err = a.errorf(Refused, "answered with a redirect (%d), which is never followed; set %s to the API's own address", status, a.BaseURL.Name)
	case status == http.StatusNotFound:
		err = a.errorf(Refused, "has no %s (%s); check %s", r.Path, what, a.BaseURL.Name)
	default:
		err = a.errorf(Refused, "refused the request (%s); check the arguments", what)
	}
	err.Said = a.redact(said)
	return err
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

func retryAfter(h http.Header, fallback time.Duration) time.Duration {
	text, wait := strings.TrimSpace(h.Get("Retry-After")), exhausted(h)
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && seconds >= 0 {
		wait = max(time.Second, time.Duration(min(seconds, maxRetryAfter.Seconds())*float64(time.Second)))
	} else if at, err := http.ParseTime(text); err == nil {
		wait = time.Until(at)
	}
	if wait <= 0 {
		return fallback
	}
	return min(wait, maxRetryAfter)
}
