package erase_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/identity"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store/erase"
	"github.com/analyticsmcp/analytics-mcp/internal/store/storetest"
)

func withoutBo(t *testing.T) *erase.List {
	l, err := erase.Load(t.Context(), storetest.Open(t, storetest.SQLite(t)))
	require.NoError(t, err)
	l.Add("bo@example.com")
	l.Add("bo-gh")
	return l
}

var columns = []fact.Dimension{fact.User, "user_id", fact.Project}

// erased takes rows of user, id and project through a list.
func erased(t *testing.T, l *erase.List, vendor string, rows ...string) (after []string) {
	out := fact.NewBuilder(fact.Shape{Dimensions: columns, Metrics: []fact.Metric{fact.Requests}}, period.Day(1).Only())
	out.Unit = "points"
	var requests []int64
	for i, row := range rows {
		require.NoError(t, out.Add(0, strings.Fields(row), fact.Whole(int64(i))))
		requests = append(requests, int64(i))
	}
	data, _, err := l.Block(vendor, out.Finish()[0].Data)
	require.NoError(t, err)
	assert.NotContains(t, strings.ToLower(string(data)), "\x0ebo@example.com")
	b, err := fact.Decode(data, &fact.Names{})
	require.NoError(t, err)
	assert.Equal(t, requests, b.Values[fact.Requests])
	assert.Equal(t, "points", b.Unit)
	for row := range b.Rows {
		var labels []string
		for _, d := range columns {
			labels = append(labels, b.Names.Of(d)[b.Labels[d][row]])
		}
		after = append(after, strings.Join(labels, " "))
	}
	return after
}

func TestTheirRowsKeepTheirFiguresAndLoseTheirNames(t *testing.T) {
	assert.Equal(t,
		[]string{"N/D N/D web", "N/D N/D web", "N/D N/D web", "jimbo@example.com 8 bo-gh", "ana@example.com 9 for:N/D"},
		erased(t, withoutBo(t), "acme",
			"BO@Example.com 7 web", "7 7 web", "bo-gh N/D web", "jimbo@example.com 8 bo-gh", "ana@example.com 9 for:bo@example.com"))
}

func TestAKeyNamedAfterThemLosesTheAddressAndStaysAKey(t *testing.T) {
	assert.Equal(t, []string{"laptop(N/D) key-1 web"}, erased(t, withoutBo(t), "acme", "laptop(bo@example.com) key-1 web"))
}

func TestAnIDIsForgottenOnlyAtItsVendorAndOnlyIfItIsTheirsAlone(t *testing.T) {
	l := withoutBo(t)
	erased(t, l, "acme", "bo@example.com 7 web", "bo@example.com 0 web", "ana@example.com 0 web")
	assert.Equal(t, []string{"N/D N/D web", "ana@example.com 0 web"}, erased(t, l, "acme", "7 N/D web", "ana@example.com 0 web"))
	assert.Equal(t, []string{"7 7 web"}, erased(t, l, "other", "7 7 web"))
}

func TestAReplyLosesWhatIdentifiesThemAndKeepsTheRest(t *testing.T) {
	l := withoutBo(t)
	erased(t, l, "acme", "bo@example.com 701 web")
	for reply, want := range map[string]string{
		`[{"name":"Bo","email":"Bo\u0040example.com","id":5,"cents":701,"model_name":"m"}, {"name":"Ana"}]`: `[{"name":"N/D","email":"N/D","id":"N/D","cents":701,"model_name":"m"},{"name":"Ana"}]`,

		`{"id":"key","owner":{"login":"bo-gh","html_url":"x/bo-gh"}}`: `{"id":"key","owner":{"login":"N/D","html_url":"N/D"}}`,
		`{"userId":701,"user_initiated_count":3,"name":null}`:         `{"userId":"N/D","user_initiated_count":3,"name":null}`,
		`{"login":"b","verified_emails":["bo@example.com"]}`:          `{"login":"N/D","verified_emails":["N/D"]}`,
		`{"bo@example.com":"Ask 'bo@example.com'."}`:                  `{"N/D":"Ask 'N/D'."}`,
		`{"requests": 701, "email": "jimbo@example.com"}`:             `{"requests": 701, "email": "jimbo@example.com"}`,
		`not JSON: bo@example.com`:                                    `not JSON: N/D`,
	} {
		assert.Equal(t, want, string(l.JSON("acme", []byte(reply))))
	}
}

func TestAWriteIsDoneAgainIfSomeoneWasForgottenDuringIt(t *testing.T) {
	ctx, s := t.Context(), storetest.Open(t, storetest.SQLite(t))
	var written []string
	require.NoError(t, erase.Guard(ctx, s, func(l *erase.List) error {
		written = append(written, l.Text("bo@example.com"))
		return withoutBo(t).Save(ctx, s)
	}))
	assert.Equal(t, []string{"bo@example.com", "N/D"}, written)
}

func TestTheirFormerNamesAreForgottenButNotOneThatAColleagueHasTaken(t *testing.T) {
	history, err := new(identity.History).With([]identity.Sighting{
		{ID: "7", Name: "bo-first", Day: 1}, {ID: "7", Name: "builder", Day: 2}, {ID: "7", Name: "bo@example.com", Day: 3}, {ID: "8", Name: "builder", Day: 4},
	}).Encode()
	require.NoError(t, err)
	l := withoutBo(t)
	require.NoError(t, l.Learn("acme", history))
	assert.Equal(t, []string{"N/D N/D web", "N/D N/D web", "builder 8 web"}, erased(t, l, "acme", "bo-first N/D web", "builder 7 web", "builder 8 web"))
}
