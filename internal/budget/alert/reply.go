package alert

import (
	"bytes"
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// maxReplyBytes is more than any refusal takes.
const maxReplyBytes = 64 << 10

// reply has the fields in which chat services report a failure under HTTP 200. Each service gives them other types.
type reply struct {
	OK, Success, Error, Errors, Status json.RawMessage
	Code, Errcode                      float64
}

// failureWords matches a refusal in plain text, such as "invalid_payload" or "Webhook message delivery failed with error: …".
var failureWords = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)^[^\n<]{0,80}?(\b|_)(fail(ed|ure)?|error|invalid|denied|forbidden|unauthori[sz]ed|rejected|not[ _]found|` +
		`no_(service|text|team)|archived|disabled|prohibited|rate[ _]?limited|too[ _](long|many))(\b|_)`)
})

// saysFailed reports whether the body of a 2xx says that the post was not taken. A body that says nothing is a success.
func saysFailed(body []byte) bool {
	body = bytes.TrimSpace(body)
	if !bytes.HasPrefix(body, []byte("{")) {
		return failureWords().Match(body)
	}
	var r reply
	_ = json.Unmarshal(body, &r) // a field of another type says nothing, and the others are still read
	switch {
	case isAnyOf(r.OK, "false"), isAnyOf(r.Success, "false"):
		return true
	case isAnyOf(r.OK, "true"), isAnyOf(r.Success, "true"):
		return false
	}
	none := []string{"", "null", "false", "0", "[]", "{}"}
	return !isAnyOf(r.Error, none...) || !isAnyOf(r.Errors, none...) || failureWords().Match(r.Status) || r.Errcode != 0 || r.Code >= 300
}

func isAnyOf(value json.RawMessage, texts ...string) bool {
	return slices.Contains(texts, strings.Trim(string(value), `"`))
}
