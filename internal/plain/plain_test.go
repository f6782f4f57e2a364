package plain_test

import (
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/seeded"
)

func TestMain(m *testing.M) { seeded.Main(m) }

func awkwardText() *rapid.Generator[string] {
	pieces := []string{"|", `\`, "\n", "\r", "\x1b[2J", "\u009b", "\u2028", "\u202e", "\xff", "<b>", "](", "é", "7", " ", strings.Repeat("名", 79)}
	return rapid.Map(rapid.SliceOf(rapid.SampledFrom(pieces)), func(parts []string) string { return strings.Join(parts, "") })
}

func TestLineIsShortValidAndFreeOfControls(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		limit := rapid.IntRange(1, 100).Draw(t, "limit")
		line := plain.Line(awkwardText().Draw(t, "text"), limit)
		assert.True(t, utf8.ValidString(line))
		assert.LessOrEqual(t, utf8.RuneCountInString(line), limit)
		assert.False(t, strings.ContainsFunc(line, func(r rune) bool { return !unicode.IsPrint(r) }), "%q", line)
	})
}

func TestValuesAreWrittenForPeople(t *testing.T) {
	for _, c := range [][2]string{
		{"Zoë 山田", plain.Line("Zoë 山田", 6)},
		{"Zoë …", plain.Clip("Zoë 山田", 5)},
		{"999", plain.Grouped("999")},
		{"-123", plain.Grouped("-123")},
		{"-123,456", plain.Grouped("-123456")},
		{"1,234,567.123456", plain.Grouped("1234567.123456")},
		{"1 s", plain.Wait(0)},
		{"2 s", plain.Wait(time.Second + 1)},
		{"119 s", plain.Wait(119 * time.Second)},
		{"3 min", plain.Wait(121 * time.Second)},
		{"2.5 h", plain.Wait(150 * time.Minute)},
		{"2.1 h", plain.Wait(7300 * time.Second)},
		{"0 days", plain.Count(0, "day")},
		{"1 day", plain.Count(1, "day")},
		{"2,000 rows", plain.Count(2000, "row")},
		{"a, b", plain.List([]string{"a", "b"}, 2)},
		{"a b, and 2 more", plain.List([]string{"a\nb", "c", "d"}, 1)},
	} {
		assert.Equal(t, c[0], c[1])
	}
}

func TestTableLinesUpAndDropsEmptyColumns(t *testing.T) {
	table := plain.NewTable("user", "team", "value")
	assert.Empty(t, table.String())
	table.Add("zoë", "", "1,200.5")
	table.Add("[a](b)<i>", "", "-3")
	assert.Equal(t, ""+
		"| user        |   value |\n"+
		"|-------------|--------:|\n"+
		"| zoë         | 1,200.5 |\n"+
		`| [a]\(b)\<i> |      -3 |`+"\n", table.String())
}

func TestNoCellBreaksOutOfATable(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		table := plain.NewTable("name", "value")
		names := rapid.SliceOfN(awkwardText(), 1, 5).Draw(t, "names")
		for _, name := range names {
			table.Add("x"+name, "1")
		}
		lines := strings.Split(strings.TrimSuffix(table.String(), "\n"), "\n")
		require.Len(t, lines, 2+len(names))
		for _, line := range lines {
			markup := strings.NewReplacer(`\\`, "_", `\|`, "_", `\<`, "_").Replace(line)
			require.Equal(t, 3, strings.Count(markup, "|"), line)
			require.NotContains(t, markup, "](")
			require.False(t, strings.ContainsAny(markup, "<\r\x1b"), "%q", line)
		}
	})
}
