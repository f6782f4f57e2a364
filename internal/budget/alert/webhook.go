package alert

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// WebhookSetting names the variable that holds the webhook's URL. Whoever has that can post, so no error repeats any of it.
const WebhookSetting = "ANALYTICS_MCP_WEBHOOK_URL"

const (
	postTimeout = 20 * time.Second
	// Slack takes one post a second.
	betweenPosts = time.Second
)

// Webhook posts to a channel, in the form of Slack's incoming webhooks.
type Webhook struct {
	url    string
	client http.Client
}

// NewWebhook returns the webhook that env names, or nil.
func NewWebhook(env settings.Lookup, transport http.RoundTripper) (*Webhook, error) {
	address, err := env.Secret(WebhookSetting)
	if err != nil || address == "" {
		return nil, err
	}
	if u, err := url.Parse(address); err != nil || u.Hostname() == "" || !wire.Trustworthy(u) {
		return nil, errors.New(WebhookSetting + " must be an https:// URL (http:// works on loopback only)")
	}
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Webhook{url: address, client: http.Client{Transport: transport, CheckRedirect: stay, Timeout: postTimeout}}, nil
}

// send posts a text once. It is not cancelled with ctx, since a post of unknown outcome is sent again the next time.
func (w *Webhook) send(ctx context.Context, text string) error {
	payload, _ := json.Marshal(map[string]string{"text": text}) // strings always encode
	request, err := http.NewRequestWithContext(context.WithoutCancel(ctx), http.MethodPost, w.url, bytes.NewReader(payload))
	if err != nil {
		return webhookFault("is no URL")
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "analytics-mcp")
	response, err := w.client.Do(request)
	if err != nil {
		return webhookFault(unreachable(err))
	}
	// The body is never repeated, as it may quote the URL. If it cannot be read, the status stands.
	body, _ := io.ReadAll(io.LimitReader(response.Body, maxReplyBytes))
	_ = response.Body.Close()
	status := response.StatusCode
	switch status / 100 {
	case 2:
		if saysFailed(body) {
			return webhookFault(fmt.Sprintf("answered HTTP %d, but said that the post failed", status))
		}
		return nil
	case 3:
		return webhookFault(fmt.Sprintf("answered with a redirect (HTTP %d), which is not followed", status))
	default:
		return webhookFault(fmt.Sprintf("answered HTTP %d", status))
	}
}

func webhookFault(why string) error {
	return fmt.Errorf("the webhook %s. If that lasts, check %s", why, WebhookSetting)
}

// unreachable words a failure anew, since Go's own text has the URL or its host.
func unreachable(err error) string {
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		return "has a host name that was not found"
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return "has a certificate that is not trusted"
	}
	if failure, ok := errors.AsType[*url.Error](err); ok && failure.Timeout() {
		return "did not answer in time"
	}
	return "could not be reached"
}
