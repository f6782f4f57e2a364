package wire

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// Auth returns the header that carries a secret.
type Auth func(secret string) (name, value string)

// Basic sends the secret as the user of HTTP Basic authentication, with no password.
func Basic(secret string) (name, value string) {
	return "Authorization", "Basic " + basicCredentials(secret)
}

func basicCredentials(secret string) string {
	return base64.StdEncoding.EncodeToString([]byte(secret + ":"))
}

// InHeader sends the secret alone, in a header of the vendor's own.
func InHeader(name string) Auth { return func(secret string) (string, string) { return name, secret } }

// newRequest puts r into the vendor's terms. Only here does it meet the secret, so no Request holds one.
func (c *Client) newRequest(ctx context.Context, r Request, secret string) (*http.Request, error) {
	query := url.Values{}
	maps.Copy(query, r.Query)
	fields := Body{}
	if r.Post && len(r.Body) > 0 && string(r.Body) != "null" {
		if err := json.Unmarshal(r.Body, &fields); err != nil {
			return nil, err
		}
	}
	address, err := c.address(r.Endpoint, query)
	if err != nil {
		return nil, err
	}
	if r.sendsDays() {
		for _, name := range []string{"start_date", "end_date", "date"} {
			delete(query, name)
			delete(fields, name)
		}
	}
	query = respell(query, c.Parameter)
	fields = respell(fields, c.Parameter)
	parameters := r.parameters()
	if r.SecretField != "" {
		parameters[r.SecretField] = secret
	}
	for name, value := range parameters {
		if r.Post || name == r.SecretField {
			fields[name], _ = json.Marshal(value) // a string or a number
		} else {
			query.Set(name, fmt.Sprint(value))
		}
	}

	method := http.MethodGet
	var body []byte
	if r.Post {
		method = http.MethodPost
		body, _ = json.Marshal(fields) // each was just decoded or encoded
	}
	request, err := http.NewRequestWithContext(ctx, method, address, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.URL.RawQuery = query.Encode()
	request.Header = c.headers(r, secret)
	return request, nil
}

func (r Request) sendsDays() bool { return r.SendDays != nil && r.Days != period.Range{} }

// parameters returns what is sent besides the arguments, already in the vendor's spelling.
func (r Request) parameters() map[string]any {
	parameters := map[string]any{}
	if r.sendsDays() {
		parameters = r.SendDays(r.Days, cmp.Or(r.started, time.Now()))
	}
	if r.Paging == nil {
		return parameters
	}
	if r.Post {
		parameters[r.Paging.SizeParameter] = r.PageSize
	}
	if r.Paging.Numbered {
		parameters[r.Paging.CursorParameter] = json.Number(cmp.Or(r.cursor, "1"))
	} else if r.cursor != "" {
		parameters[r.Paging.CursorParameter] = r.cursor
	}
	return parameters
}

func respell[M ~map[string]V, V any](arguments M, spell func(string) string) M {
	if spell == nil {
		return arguments
	}
	spelled := M{}
	for name, value := range arguments {
		spelled[spell(name)] = value
	}
	return spelled
}

func (c *Client) headers(r Request, secret string) http.Header {
	h := http.Header{"Accept": {"application/json"}}
	maps.Copy(h, c.Header)
	switch {
	case r.SecretField != "": // it is in the body
	case c.Auth != nil:
		h.Set(c.Auth(secret))
	default:
		h.Set("Authorization", "Bearer "+secret)
	}
	if r.Post {
		h.Set("Content-Type", "application/json")
	}
	if r.ETag != "" {
		h.Set("If-None-Match", r.ETag)
	}
	return h
}

// template returns an endpoint's path for this client, with its {NAME}s still in it.
func (c *Client) template(e *Endpoint) string {
	if c.Paths != nil {
		return c.Paths.Replace(e.Path)
	}
	return e.Path
}

// address returns an endpoint's URL, and takes out of query the arguments that went into it.
func (c *Client) address(e *Endpoint, query url.Values) (string, error) {
	segments := strings.Split(c.template(e), "/")
	for i, segment := range segments {
		if !strings.HasPrefix(segment, "{") {
			continue
		}
		name := strings.Trim(segment, "{}")
		value := cmp.Or(c.scopeValue(name), query.Get(name))
		if strings.Trim(value, ".") == "" {
			return "", fmt.Errorf("%s needs %s to be an id or a name, and it is %q", c.Title, name, value)
		}
		segments[i] = url.PathEscape(value)
		query.Del(name)
	}
	path := strings.Join(segments, "/")
	if strings.HasPrefix(path, "/") {
		return strings.TrimSuffix(c.URL, c.Prefix) + path, nil
	}
	return c.URL + path, nil
}
