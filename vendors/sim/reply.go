package sim

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"strings"
)

// Refusal is why a request gets no answer.
type Refusal struct {
	Status int
	// Field is the parameter at fault, if there is one.
	Field   string
	Message string
}

// Refuse returns a refusal that blames no parameter.
func Refuse(status int, format string, args ...any) *Refusal {
	return &Refusal{Status: status, Message: fmt.Sprintf(format, args...)}
}

// Object is a JSON object for the envelopes of replies, which are written once and never read. Rows are structs.
type Object map[string]any

func encode(body any) []byte {
	encoded, err := json.Marshal(body)
	if err != nil {
		panic(fmt.Sprintf("sim: a reply cannot be written as JSON: %v", err))
	}
	return encoded
}

// JSON returns a reply with any status.
func JSON(status int, body Object) Reply {
	return Reply{Status: status, Header: http.Header{"Content-Type": {"application/json"}}, Body: encode(body)}
}

// OK is what an endpoint returns when it answers.
func OK(body Object) (Reply, *Refusal) { return JSON(http.StatusOK, body), nil }

// Lines returns rows as JSON, one to a line.
func Lines[R any](rows []R) Reply {
	var body []byte
	for _, row := range rows {
		body = append(append(body, encode(row)...), '\n')
	}
	return Reply{Header: http.Header{"Content-Type": {"application/x-ndjson"}}, Body: body}
}

// Millionths is written in JSON as an exact decimal.
type Millionths int64

// MarshalJSON implements json.Marshaler.
func (m Millionths) MarshalJSON() ([]byte, error) {
	sign := ""
	if m < 0 {
		sign = "-"
		m = -m
	}
	fraction := strings.TrimRight("."+strconv.FormatInt(int64(1e6+m%1e6), 10)[1:], "0")
	return []byte(sign + strconv.FormatInt(int64(m/1e6), 10) + strings.TrimSuffix(fraction, ".")), nil
}

// Ratio returns part/whole to six decimals, and 0 if whole is.
func Ratio(part, whole int64) Millionths {
	if whole == 0 {
		return 0
	}
	return Millionths(float64(part) * 1e6 / float64(whole))
}

// Tally groups rows by key, in order of first appearance.
type Tally[K comparable, R any] struct {
	index map[K]int
	Rows  []R
}

// At returns the row for a key, which begins as fresh. The pointer is good until the next call.
func (t *Tally[K, R]) At(key K, fresh R) *R {
	i, ok := t.index[key]
	if !ok {
		if t.index == nil {
			t.index = map[K]int{}
		}
		i = len(t.Rows)
		t.index[key] = i
		t.Rows = append(t.Rows, fresh)
	}
	return &t.Rows[i]
}

// Reset empties the tally and keeps its memory.
func (t *Tally[K, R]) Reset() {
	clear(t.index)
	t.Rows = t.Rows[:0]
}

// Nullable is text that is null in JSON where it is empty.
type Nullable string

// MarshalJSON implements json.Marshaler.
func (n Nullable) MarshalJSON() ([]byte, error) {
	if n == "" {
		return []byte("null"), nil
	}
	return json.Marshal(string(n))
}

// List makes no rows an empty JSON array rather than null.
func List[R any](rows []R) []R {
	if rows == nil {
		return []R{}
	}
	return rows
}
