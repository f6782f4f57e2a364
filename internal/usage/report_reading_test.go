package usage_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

func TestRowsAreOrderedByChangeAgainstAnyPeriod(t *testing.T) {
	apptest.Run(t, twoWeeks(), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		const byChange = `{"period": "last_week", "vendors": ["augment"], "group_by": ["user"], "order_by": "change"`
		assert.Equal(t, []string{
			"augment new@example.com 5 augment_credits previous 0 change 5", "augment ana@example.com 70 augment_credits previous 100 change -30",
			"augment gone@example.com 0 augment_credits previous 40 change -40",
		}, spelled(p.Report(byChange+`}`).Rows))

		october := p.Report(byChange + `, "order": "asc", "compare_to": "last_month"}`)
		assert.Equal(t, []string{
			"augment new@example.com 5 augment_credits previous 0 change 5", "augment ana@example.com 70 augment_credits previous 1 change 69",
		}, spelled(october.Rows))
		assert.Equal(t, []string{"This compares 7 days (5 weekdays) with 31 days (22 weekdays), which may explain some of the change."}, october.Notes)
		assert.Contains(t, p.Report(byChange+`, "compare_to": "this_month"}`).Notes, "Both periods include 2026-11-09 to 2026-11-15.")
		assert.Contains(t, p.Refusal("usage_report", `{"compare_to": "before"}`), `compare_to: "before" is not a period`)
	})
}

func TestModelsAreJoinedByFamilyAndChosenByPattern(t *testing.T) {
	company := onlyPlanted(func(day period.Day, u *sim.Usage) {
		for model, credits := range map[string]int64{"claude-opus-4-5": 1, "Claude-Opus-4-5": 2, "anthropic/claude-4.5-opus": 4, "gpt-5": 8} {
			if day == questionDay-1 {
				plantCredits(u, "ana@example.com", model, credits)
			}
		}
	})
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		ask := func(arguments string) apptest.Report { return p.Report(`{"vendors": "augment", ` + arguments + `}`) }
		families := ask(`"group_by": "model_family"`)
		assert.Equal(t, []string{"claude-opus-4.5", "7"}, []string{families.Rows[1].ModelFamily, families.Rows[1].Value.String()})
		assert.Empty(t, families.Notes)

		models := ask(`"group_by": "model", "models": "*OPUS*"`)
		assert.Equal(t, []string{"augment anthropic/claude-4.5-opus 4 augment_credits", "augment Claude-Opus-4-5 3 augment_credits"}, spelled(models.Rows))
		assert.Equal(t, []string{"Vendors spell some models differently (claude-opus-4.5); group by model_family to join them."}, models.Notes)
		for pattern, want := range map[string]string{"*": "15", "*5": "11", "c*-*5": "3", "a*opus": "4"} {
			assert.Equal(t, want, ask(`"models": "` + pattern + `"`).Totals[0].Value.String(), pattern)
		}
		assert.Empty(t, ask(`"models": "gpt-5*5"`).Totals)
		assert.Contains(t, ask(`"models": "claude-opus-4-5"`).Notes[0], "other spellings of the same models: anthropic/claude-4.5-opus.")

		for wanted, want := range map[string]string{"Claude-Opus-4.5": "7", "*opus-4.5": "7", "claude-opus-4-5": "3"} {
			family := ask(`"group_by": "model_family", "models": "` + wanted + `"`)
			assert.Equal(t, want, family.Totals[0].Value.String(), wanted)
			assert.Equal(t, want == "7", len(family.Notes) == 0, family.Notes)
		}
	})
}

func TestAnAnswerSaysWhatItsFiguresAreOfAndWhatTheyLeaveOut(t *testing.T) {
	apptest.Run(t, smallWeek(), func(t *testing.T, s *apptest.Fixture) {
		delete(s.Settings, "WINDSURF_USD_PER_CREDIT")
		p := s.Start(questionPeople(t, "email,team\nana@example.com,Web\nbo@example.com,Data\n"))
		text := func(arguments string) string {
			_, text := apptest.Call[apptest.Report](p, "usage_report", `{"period": "last_week", `+arguments+`}`)
			return text
		}
		for arguments, want := range map[string]string{
			`"group_by": "user"`:                       `(?s)Total for augment.*\n- scopix \(unsupported\).*\| share of vendor's total \|`,
			`"metric": "cost_usd", "group_by": "team"`: `(?s)usd \(lacks windsurf, scopix\).*It does not report cost_usd by team.*\| share of total \|`,
			`"teams": "Web"`:                           `Users missing from the people file have 9.1% of augment_credits, under`,
			`"metric": "active_users"`:                 `The total of 3 active users includes 1 service account\.`,
			`"group_by": "editor", "models": "sonnet"`: `(?s)no total.*at windsurf matches the model "sonnet". Not searched: augment, scopix, geai\.`,
			`"metric": "messages", "group_by": "day"`:  `\n- scopix, geai \(unsupported\): It does not report messages.\n`,
		} {
			assert.Regexp(t, want, text(arguments))
		}
		assert.NotContains(t, text(`"metric": "active_users", "group_by": "editor"`), "share")
	})
}
