package erase

import (
	"bytes"
	"encoding/json"
	"regexp"
	"strings"
	"sync"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
)

// identifying matches the keys, in lower case and without underscores, whose values say who an object is about.
var identifying = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(user|actor|member|account|serviceaccount|owner|node|display|first|last|full|githubcom)?(id|name)$` +
		`|^(user|subject|apikey)$|(emails?|emailaddress|emailorname|login|nameid|url|profile)$`)
})

// JSON returns a document without the forgotten, in its own order. An object that names one loses all that identifies
// them, such as the name and id beside their address, and keeps its figures. What is not JSON is taken as text.
func (l *List) JSON(vendor string, document []byte) []byte {
	if l.Len() == 0 {
		return document
	}
	if !json.Valid(document) {
		return []byte(l.Text(string(document)))
	}
	return l.value(vendor, document)
}

// member is an object's key and value, or an array's item.
type member struct {
	key         string
	value       json.RawMessage
	identifying bool
}

func (l *List) value(vendor string, raw json.RawMessage) json.RawMessage {
	trimmed := bytes.TrimSpace(raw)
	if text, ok := scalar(trimmed); ok {
		if erased := l.Text(text); erased != text {
			return quote(erased)
		}
		return raw
	}
	isObject := trimmed[0] == '{'
	if !isObject && trimmed[0] != '[' {
		return raw
	}
	members := membersOf(trimmed)
	theirs := false // whether the object is about one of the forgotten
	for _, m := range members {
		theirs = theirs || m.identifying && l.names(vendor, m.value)
	}
	out := []byte{trimmed[0]}
	changed := false
	for i, member := range members {
		if i > 0 {
			out = append(out, ',')
		}
		key := l.Text(member.key)
		value := l.value(vendor, member.value)
		if _, ok := scalar(value); ok && theirs && member.identifying {
			value = quote(fact.Unknown)
		}
		if isObject {
			out = append(out, quote(key)...)
			out = append(out, ':')
		}
		out = append(out, value...)
		changed = changed || key != member.key || !bytes.Equal(value, member.value)
	}
	if !changed {
		return raw
	}
	return append(out, trimmed[len(trimmed)-1])
}

// names reports whether a value, or an item of it, is one of the forgotten.
func (l *List) names(vendor string, raw json.RawMessage) bool {
	if raw[0] == '[' {
		for _, item := range membersOf(raw) {
			if l.names(vendor, item.value) {
				return true
			}
		}
	}
	text, ok := scalar(raw)
	return ok && l.Has(vendor, text)
}

// membersOf takes apart a valid object or array, so no step can fail.
func membersOf(raw json.RawMessage) (members []member) {
	decoder := json.NewDecoder(bytes.NewReader(raw))
	_, _ = decoder.Token()
	for decoder.More() {
		var member member
		if raw[0] == '{' {
			token, _ := decoder.Token()
			member.key, _ = token.(string)
			member.identifying = identifying().MatchString(strings.ReplaceAll(strings.ToLower(member.key), "_", ""))
		}
		_ = decoder.Decode(&member.value)
		members = append(members, member)
	}
	return members
}

// scalar returns the text of a string or a number.
func scalar(raw json.RawMessage) (text string, ok bool) {
	if raw[0] == '"' {
		ok = json.Unmarshal(raw, &text) == nil
		return text, ok
	}
	if raw[0] >= '0' && raw[0] <= '9' {
		return string(raw), true
	}
	return "", false
}

func quote(text string) json.RawMessage {
	quoted, _ := json.Marshal(text) // strings always marshal
	return quoted
}
