package tools_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/invopop/jsonschema"
	"github.com/stretchr/testify/assert"

	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/report"
	"github.com/analyticsmcp/analytics-mcp/tools"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

func TestArgumentsAreTakenAsClientsSendThem(t *testing.T) {
	p := apptest.New(t, sim.Options{}).Start()
	tool := p.Tools.Find(p.Context, "usage_report")
	for sent, meant := range map[string]string{
		``:                                              `{}`,
		`null`:                                          `{}`,
		`"{\"limit\":5}"`:                               `{"limit":5}`,
		`{"limit":"5","offset":5.0}`:                    `{"limit":5,"offset":5}`,
		`{"limit":[7]}`:                                 `{"limit":7}`,
		`{"compare":"True"}`:                            `{"compare":true}`,
		`{"compare":"no"}`:                              `{}`,
		`{"metric":"Cost USD","order":"ASC"}`:           `{"metric":"cost_usd","order":"asc"}`,
		`{"group_by":"User"}`:                           `{"group_by":["user"]}`,
		`{"group_by":"user, model,user"}`:               `{"group_by":["user","model"]}`,
		`{"group_by":"[\"user\",\"day\"]"}`:             `{"group_by":["user","day"]}`,
		`{"group_by":"['user', 'day']"}`:                `{"group_by":["user","day"]}`,
		`{"teams":["Sales, EMEA",""]}`:                  `{"teams":["Sales, EMEA"]}`,
		`{"users":123456789012345678}`:                  `{"users":["123456789012345678"]}`,
		`{"period":" last_week\n"}`:                     `{"period":"last_week"}`,
		`{"wait_for_previous":true}`:                    `{}`,
		`{"toolCallId":"call_1"}`:                       `{}`,
		`{"limit":0,"offset":0,"compare":0}`:            `{}`,
		`{"limit":"0","period":[null]}`:                 `{}`,
		`{"period":0,"metric":0,"group_by":0}`:          `{}`,
		`{"users":"0"}`:                                 `{"users":["0"]}`,
		`{"period":"","limit":null}`:                    `{}`,
		`{"users":[],"teams":"null"}`:                   `{}`,
		`{"models":"[]","metric":[],"end_date":"null"}`: `{}`,
	} {
		var got report.Question
		if assert.NoError(t, tool.Decode(json.RawMessage(sent), &got), sent) {
			assert.Equal(t, decoded[report.Question](t, []byte(meant)), got, sent)
		}
	}
}

func TestWrongArgumentsAreNamedAndCostNothing(t *testing.T) {
	s := apptest.New(t, sim.Options{})
	w := dial(t, s.Start())
	for _, c := range []struct{ sent, message string }{
		{`{"user":"ana"}`, `there is no argument "user"; the valid ones are: metric, period,`},
		{`{"metric":"money"}`, `metric is "money"; use one of: credits, cost_usd,`},
		{`{"group_by":"user,planet"}`, `group_by is "planet"; use one of: user, team,`},
		{`{"vendors":"nobody"}`, `vendors is "nobody"; use one of: ` + all.Vendors()[0].Name},
		{`{"limit":-1}`, `limit is "-1"; give a whole number from 1 to 1000`},
		{`{"limit":1001}`, `limit is "1001"`},
		{`{"limit":"1.000"}`, `limit is "1.000"`},
		{`{"offset":-1}`, `offset is "-1"`},
		{`{"offset":99999999999999999999}`, `offset is "99999999999999999999"`},
		{`{"compare":"perhaps"}`, `compare is "perhaps"; give true or false`},
		{`{"period":["today","yesterday"]}`, `give a single string`},
		{`{"users":{"a":1}}`, `give a JSON array`},
		{`{"period":"fortnight"}`, `"fortnight"`},
		{`{"metric":"\u001b[2J"}`, `metric is " [2J"`},
		{`{"users":"ana","users":"bo"}`, `"users" is given twice`},
		{`"{\"limit\":5"`, `give a JSON object`},
		{`"{\"limit\":5} {\"users\":\"ana\"}"`, `give a JSON object`},
		{`"{\"limit\":5,}"`, `give a JSON object`},
		{`[1]`, `give a JSON object`},
		{`{"period":"` + strings.Repeat("x", 1001) + `"}`, `over the limit of 1000 bytes`},
		{`{"users":"` + strings.Repeat("a,", 1000) + `a"}`, `users has 1001 entries, over the limit of 1000`},
		{`{"users":"` + strings.Repeat("a", tools.MaxArgumentBytes) + `"}`, `over the limit of 4 MiB`},
	} {
		reply := w.call("usage_report", c.sent)
		assert.True(t, reply.IsError, c.message)
		assert.Contains(t, reply.Content[0].Text, c.message)
		assert.Less(t, len(reply.Content[0].Text), 600, c.message)
	}
	assert.Empty(t, s.Requests(""))
}

func TestEveryToolRefusesAnUnknownArgument(t *testing.T) {
	s := apptest.New(t, sim.Options{})
	p := s.Start()
	for _, tool := range p.Tools.List(p.Context) {
		assert.Contains(t, p.Refusal(tool.Name, `{"refresh":true}`), `there is no argument "refresh"`, tool.Name)
	}
	assert.Empty(t, s.Requests(""))
}

func TestAFractionMayComeAsTextButNotWithAUnit(t *testing.T) {
	var got struct {
		Dollars float64 `json:"dollars,omitempty" jsonschema:"maximum=100"`
	}
	tool := tools.Tool{Input: (&jsonschema.Reflector{DoNotReference: true}).Reflect(&got)}
	for _, sent := range []string{`{"dollars":12.5}`, `{"dollars":" 12.5"}`} {
		got.Dollars = 0
		assert.NoError(t, tool.Decode(json.RawMessage(sent), &got))
		assert.Equal(t, 12.5, got.Dollars)
	}
	for _, sent := range []string{`"$5"`, `"1,000"`, `"NaN"`, `-1`, `1e999`} {
		assert.ErrorContains(t, tool.Decode(json.RawMessage(`{"dollars":`+sent+`}`), &got), "give a number of 0 or more", sent)
	}
	assert.ErrorContains(t, tool.Decode(json.RawMessage(`{"dollars":1e30}`), &got), "at most 100")
}

func TestALongNumberIsNotRounded(t *testing.T) {
	apptest.Run(t, sim.Options{People: 10}, func(t *testing.T, s *apptest.Fixture) {
		dial(t, s.Start()).call("scopix_details", `{"api_key_id":123456789012345678}`)
		assert.Equal(t, "123456789012345678", s.Requests("scopix")[0].Query.Get("api_key_id"))
	})
}
