package identity_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/identity"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// blockOf takes rows of a user and an id, or of users alone, as an earlier release stored them.
func blockOf(t *testing.T, rows ...string) *fact.Block {
	columns := []fact.Dimension{fact.User, fact.UserID}[:len(strings.Fields(rows[0]))]
	out := fact.NewBuilder(fact.Shape{Dimensions: columns}, period.Range{})
	for _, row := range rows {
		require.NoError(t, out.Add(0, strings.Fields(row)))
	}
	b, err := fact.Decode(out.Finish()[0].Data, &fact.Names{})
	require.NoError(t, err)
	return b
}

// historyOf sees each row on a day of its own, and stores the history after each.
func historyOf(t *testing.T, rows ...string) *identity.History {
	h := &identity.History{}
	for day, row := range rows {
		data, err := h.With(identity.SightingsIn(blockOf(t, row), period.Day(day))).Encode()
		require.NoError(t, err)
		b, err := fact.Decode(data, &fact.Names{})
		require.NoError(t, err)
		h = new(identity.History).With(identity.SightingsIn(b, 0))
	}
	return h
}

func renamed(h *identity.History, known string, b *fact.Block) (users []string) {
	b = h.Renamer(func(name string) bool { return name == known }).Apply(b)
	for _, user := range b.Labels[fact.User] {
		users = append(users, b.Names.Of(fact.User)[user])
	}
	return users
}

func TestTheLatestNameIsTheLastSeenButAnAddressOutlastsALoginOrABareID(t *testing.T) {
	for want, rows := range map[string][]string{
		"c":             {"a 1", "b 1", "c 1"},
		"a":             {"a 1", "b 1", "a 1"},
		"b":             {"b 1", "B 1", "1 1", "N/D 1"},
		"b@example.com": {"a@example.com 1", "b@example.com 1", "login 1"},
	} {
		assert.Equal(t, want, historyOf(t, rows...).Latest("1"), rows)
	}
	late := historyOf(t, "x 2", "now 1").With([]identity.Sighting{{ID: "1", Name: "before", Day: 0}})
	assert.Equal(t, "now", late.Latest("1"))
}

func TestRowsAreRenamedByTheirIDOrWithoutOneByTheirName(t *testing.T) {
	h, b := historyOf(t, "old 1", "new 1", "bo 2"), blockOf(t, "old 1", "OLD N/D", "bo 2", "old 3", "N/D N/D")
	assert.Equal(t, []string{"new", "new", "bo", "old", "N/D"}, renamed(h, "", b))
	assert.Equal(t, "old", b.Known(fact.User)(0), "the block itself is shared, and must not change")
	assert.Equal(t, []string{"new", "bo"}, renamed(h, "", blockOf(t, "old", "bo")))
	assert.Equal(t, []string{"old", "old", "old"}, renamed(h, "old", blockOf(t, "old 1", "new 1", "new 4")))
}

func TestANameThatChangedHandsJoinsNobody(t *testing.T) {
	h := historyOf(t, "shared 1", "ana 1", "shared 2")
	assert.Equal(t, []string{"ana", "shared", "shared"}, renamed(h, "shared", blockOf(t, "shared 1", "shared 2", "shared N/D")))
	h = historyOf(t, "shared 1", "ana 1", "shared 2", "bo 2")
	assert.Equal(t, []string{"ana", "bo", "shared"}, renamed(h, "shared", blockOf(t, "shared 1", "shared 2", "shared N/D")))
}

func TestAnIDThatTwoPeopleShareInOneBlockIsNobodys(t *testing.T) {
	assert.Equal(t, []identity.Sighting{{ID: "7", Name: "chidi", Day: 5}}, identity.SightingsIn(blockOf(t, "ana 0", "bo 0", "7 7", "chidi 7", "Chidi 7"), 5))
}
