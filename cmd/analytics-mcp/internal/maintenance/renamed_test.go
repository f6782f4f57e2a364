package maintenance_test

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

func TestARenamedPersonIsForgottenUnderEveryNameByEither(t *testing.T) {
	const later = `{"start_date":"2026-11-11","end_date":"2026-11-19","metric":"spend_usd","group_by":["user"],"limit":200}`
	for _, vendor := range []string{"copilot", "cursor", "anthropic", "chatgpt", "openai", "windsurf"} {
		for _, address := range []string{"ana.moreira@example.com", "ana.silva@example.com"} {
			apptest.Run(t, sim.Options{People: 3, NoQuota: true}, func(t *testing.T, s *apptest.Fixture) {
				s.Only(vendor)
				p, names := s.Start(apptest.OneShot), regexp.MustCompile(`(?i)ana[.-](moreira|silva)`)
				p.Report(spendByUser)
				time.Sleep(24 * time.Hour)
				s.Intercept(func(_ sim.Request, honest func() sim.Reply) sim.Reply {
					reply := honest()
					reply.Body = []byte(strings.NewReplacer("na.moreira", "na.silva", "na-moreira", "na-silva").Replace(string(reply.Body)))
					return reply
				})
				p.Report(later)
				before := p.Report(spendByUser)
				require.Regexp(t, "ana.silva", before.Rows, vendor)

				must(keep(t, s.Store).Forget(t.Context(), []string{address}))
				after := p.Report(spendByUser)
				assert.Equal(t, before.Totals, after.Totals, vendor)
				assert.NotRegexp(t, names, after.Rows, vendor)
				p.Report(`{"period":"2026-W44","metric":"spend_usd","group_by":["user"]}`)
				assert.Empty(t, namesInFiles(s, names), "%s, forgetting %s", vendor, address)
			})
		}
	}
}
