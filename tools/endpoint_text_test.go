package tools

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestATableStopsGrowingOnceNoResultCouldHoldIt(t *testing.T) {
	sparse := make([]json.RawMessage, 1000)
	for i := range sparse {
		sparse[i] = fmt.Appendf(nil, `{"k%d": [%s1]}`, i, strings.Repeat("1,", 50))
	}
	wide := []json.RawMessage{[]byte(`{"a": [` + strings.Repeat("1,", 500_000) + `1]}`)}
	for _, rows := range [][]json.RawMessage{sparse, wide} {
		size := len(rowsText("rows", rows, len(rows)))
		assert.Greater(t, size, mostBytes, "a table that was stopped must never be shown")
		assert.Less(t, size, 1<<20)
	}
}

func TestAVendorsExponentsAreWrittenOutAndItsTextIsNot(t *testing.T) {
	for sent, want := range map[string]string{
		`{"amount":{"value":184716551E-6}}`:             `{"amount":{"value":184.716551}}`,
		`[2.5e-9,-1.50E+3,0E-6176,7,1.10]`:              `[0.0000000025,-1500,0,7,1.10]`,
		`{"value": "0E-6176","id":"12e4","a":"\" 1e3"}`: `{"value": "0","id":"12e4","a":"\" 1e3"}`,
		`[1e300,1e99999]`:                               `[1e300,1e99999]`,
	} {
		assert.Equal(t, want, string(plainNumbers([]byte(sent))))
	}
}
