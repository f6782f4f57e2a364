package change_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/change"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// afterNextCheck lets f alter the reply to the next request, which is a confirmed write's check.
func afterNextCheck(s *apptest.Fixture, f func(*sim.Reply)) {
	var once sync.Once
	s.Intercept(func(_ sim.Request, honest func() sim.Reply) sim.Reply {
		reply := honest()
		once.Do(func() { f(&reply) })
		return reply
	})
}

func exhaust(reply *sim.Reply, wait time.Duration) {
	reply.Header = http.Header{}
	reply.Header.Set("X-RateLimit-Remaining", "0")
	reply.Header.Set("X-RateLimit-Reset", strconv.FormatInt(time.Now().Add(wait).Unix(), 10))
}

func TestWriteThatWaitedForQuotaKeepsAChangeMadeMeanwhile(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		request := previewed(t, p, limits(ana, "9000"))
		afterNextCheck(s, func(reply *sim.Reply) {
			exhaust(reply, 20*time.Second)
			time.AfterFunc(3*time.Second, func() { s.SetBudget(ana, "20000") })
		})
		result := set(p, request)
		assert.Equal(t, change.Preview, result.Status)
		assert.Equal(t, "20000", byHolder(result)[ana].Current)
		assert.Zero(t, writes(s))
	})
}

func TestTokenOutlivesAWaitForQuotaThatIsTooLongForTheCall(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		request := previewed(t, p, limits(ana, "9000"))
		afterNextCheck(s, func(reply *sim.Reply) { exhaust(reply, time.Minute) })
		assert.Contains(t, p.Refusal(setTool, arguments(request)), "nothing was written")
		time.Sleep(30 * time.Second)
		assert.Equal(t, change.Applied, set(p, request).Status)
		assert.Equal(t, 1, writes(s))
	})
}

func TestWriteThatWaitedForTheStoreKeepsAChangeMadeMeanwhile(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, p *apptest.Process) {
		request := previewed(t, p, limits(ana, "9000"))
		afterNextCheck(s, func(*sim.Reply) {
			busy := make(chan struct{})
			go func() {
				assert.NoError(t, p.Store.UpdateLedger(p.Context, "slow", func(store.LedgerState) ([]byte, error) {
					close(busy)
					time.Sleep(1200 * time.Millisecond)
					s.SetBudget(ana, "20000")
					return nil, nil
				}))
			}()
			<-busy
		})
		result := set(p, request)
		assert.Equal(t, change.Failed, result.Status)
		assert.Contains(t, byHolder(result)[ana].Error, "has changed since the preview")
		assert.Zero(t, writes(s))
	})
}

func TestATokenIsNotUsedUnderASecretThatReplacedItsOwn(t *testing.T) {
	run(t, func(t *testing.T, s *apptest.Fixture, _ *apptest.Process) {
		file := filepath.Join(t.TempDir(), "token")
		require.NoError(t, os.WriteFile(file, []byte(s.Settings["AUGMENT_API_TOKEN"]), 0o600))
		s.Settings["AUGMENT_API_TOKEN_FILE"] = file
		p := s.Start()
		request := previewed(t, p, limits(ana, "6000"))

		require.NoError(t, os.WriteFile(file, []byte("another-company"), 0o600))
		s.Intercept(func(r sim.Request, _ func() sim.Reply) sim.Reply {
			assert.NotContains(t, r.Header.Get("Authorization"), "another-company")
			return sim.Reply{Status: http.StatusUnauthorized}
		})
		assert.Regexp(t, "nothing was written.*AUGMENT_API_TOKEN_FILE has a new one", p.Refusal(setTool, arguments(request)))
		assert.Zero(t, writes(s))
	})
}
