package wire

import (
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
		if json.Unmarshal(text, &want) == nil && want != nil {
			got, err := splitList(text)
			assert.NoError(t, err)
			assert.Equal(t, want, got)
		}
	})
}
