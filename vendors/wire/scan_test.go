package wire

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
)

func FuzzAListIsSplitAsTheDecoderSplitsIt(f *testing.F) {
	for _, seed := range []string{`[]`, `[ ]`, `[{"a": [1, {"b": "],"}]} , "\\", "\",", null,[[]] ]`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		var want []json.RawMessage
		if text = bytes.TrimSpace(text); json.Unmarshal(text, &want) == nil && want != nil {
			assert.Equal(t, want, append([]json.RawMessage{}, splitList(text)...))
		}
	})
}
