package demo

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// vendor is one simulated API.
type vendor struct {
	name string
	// prefix begins every path of this vendor, and of no other.
	prefix string
	env    map[string]string
	// tokens are the bearer tokens that it accepts.
	tokens []string
	// endpoints are keyed by method and path, such as "GET dau".
	endpoints map[string]endpoint
	// generate adds the vendor's part to a day's usage.
	generate func(workday, *Usage)
	// admit spends quota on a request or refuses it. It is nil if there is no limit.
	admit func(*call) *refusal
	// laterPage is nil if nothing is paged.
	laterPage func(url.Values) bool
	// complain words a refusal as the vendor does.
	complain func(refusal) Reply
}

// An endpoint reads its parameters, returns if check refuses them, and otherwise answers.
type endpoint func(*call) (Reply, *refusal)

// refusal is why a request gets no answer.
type refusal struct {
	status int
	// field is the parameter at fault, if there is one.
	field   string
	message string
}

func refuse(status int, format string, args ...any) *refusal {
	return &refusal{status: status, message: fmt.Sprintf(format, args...)}
}

func (v vendor) serve(s *Simulator, r Request) Reply {
	c := &call{Request: r, sim: s, now: s.options.Now().UTC(), generate: v.generate, read: map[string]bool{}, replyHeader: http.Header{}}
	reply, refused := v.answer(c)
	if refused != nil {
		reply = v.complain(*refused)
	}
	maps.Copy(reply.Header, c.replyHeader)
	return reply
}

func (v vendor) answer(c *call) (Reply, *refusal) {
	if !slices.Contains(v.tokens, c.token()) {
		return Reply{}, refuse(http.StatusUnauthorized, "the bearer token is missing or not valid")
	}
	answer, ok := v.endpoints[c.Method+" "+c.Path]
	if !ok {
		return Reply{}, refuse(http.StatusNotFound, "there is no endpoint %s %s%s", c.Method, v.prefix, c.Path)
	}
	if v.admit != nil && !c.sim.options.NoQuota {
		if refused := v.admit(c); refused != nil {
			return Reply{}, refused
		}
	}
	return answer(c)
}

// object is a JSON object for the envelopes of replies, which are written once and never read. Rows are structs.
type object map[string]any

func jsonReply(status int, body object) Reply {
	encoded, err := json.Marshal(body)
	if err != nil {
		panic(fmt.Sprintf("demo: a reply cannot be written as JSON: %v", err))
	}
	return Reply{Status: status, Header: http.Header{"Content-Type": {"application/json"}}, Body: encoded}
}

func success(body object) (Reply, *refusal) { return jsonReply(http.StatusOK, body), nil }

// millionths is written in JSON as an exact decimal.
type millionths int64

func (m millionths) MarshalJSON() ([]byte, error) {
	sign := ""
	if m < 0 {
		sign, m = "-", -m
	}
	fraction := strings.TrimRight("."+strconv.FormatInt(int64(1e6+m%1e6), 10)[1:], "0")
	return []byte(sign + strconv.FormatInt(int64(m/1e6), 10) + strings.TrimSuffix(fraction, ".")), nil
}

// ratio returns part/whole to six decimals, and 0 if whole is.
func ratio(part, whole int64) millionths {
	if whole == 0 {
		return 0
	}
	return millionths(float64(part) * 1e6 / float64(whole))
}

// tally groups rows by key, in order of first appearance.
type tally[K comparable, R any] struct {
	index map[K]int
	rows  []R
}

// at returns the row for a key, which begins as fresh. The pointer is good until the next call.
func (t *tally[K, R]) at(key K, fresh R) *R {
	i, ok := t.index[key]
	if !ok {
		if t.index == nil {
			t.index = map[K]int{}
		}
		i = len(t.rows)
		t.index[key] = i
		t.rows = append(t.rows, fresh)
	}
	return &t.rows[i]
}

// list makes no rows an empty JSON array rather than null.
func list[R any](rows []R) []R {
	if rows == nil {
		return []R{}
	}
	return rows
}
