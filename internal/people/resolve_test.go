package people_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/people"
)

func TestFindTakesOnlyWhatItsLeniencyAllows(t *testing.T) {
	directory, err := people.Parse([]byte("email,name,aliases\nana@example.com,Ana Lima,al-dev\ndiana@example.com,Diana Núñez,\nlima@example.com,Ana Lima,\n"))
	require.NoError(t, err)
	for typed, want := range map[string][3]string{
		"ANA@example.com": {"ana", "ana", "ana"},
		"al-dev":          {"ana", "ana", "ana"},
		"CI-Bot":          {"ci-bot", "ci-bot", "ci-bot"},
		"ana lima":        {"ana lima", "ana lima", "ana lima"},
		"diana nunez":     {"", "diana", "diana"},
		"ana":             {"", "ana", "ana"},
		"ana@":            {"", "", "ana"},
		"ian":             {"", "", "diana"},
		"nobody":          {"", "", ""},
	} {
		for leniency := people.Exactly; leniency <= people.InPart; leniency++ {
			found := strings.Join(directory.Find(typed, []string{"ci-bot"}, leniency), " ")
			assert.Equal(t, want[leniency], strings.ReplaceAll(found, "@example.com", ""), "%q at %d", typed, leniency)
		}
	}
}
