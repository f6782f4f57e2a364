package main

import (
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/settings"
)

var update = flag.Bool("update", false, "rewrite the README's sample answer")

var (
	fenced      = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")
	commandText = regexp.MustCompile(`(?m)^(?:\$ )?(?:go run \./cmd/)?analytics-mcp (.*?)(?: +[#>].*)?$`)
	shellWord   = regexp.MustCompile(`(?:"[^"]*"|'[^']*'|[^\s"'])+`)
	quoted      = regexp.MustCompile(`"([^"]*)"|'([^']*)'`)
	// sqlSample is a question, its arguments after two spaces, and then its statement.
	sqlSample = regexp.MustCompile(`(?m)^-- .*?  (.*)\n([^;]*);`)
	link      = regexp.MustCompile(`\]\(([^)#:]*)(?:#([^)]*))?\)`)
	heading   = regexp.MustCompile(`(?m)^#+ (.*)$`)
)

// pages returns the text of each page of the manual by its absolute path.
func pages(t *testing.T) map[string]string {
	texts := map[string]string{}
	for _, pattern := range []string{"../../*.md", "../../docs/*.md"} {
		paths, err := filepath.Glob(pattern)
		require.NoError(t, err)
		for _, path := range paths {
			path, err := filepath.Abs(path)
			require.NoError(t, err)
			text, err := os.ReadFile(path)
			require.NoError(t, err)
			texts[path] = strings.ReplaceAll(string(text), "\r\n", "\n")
		}
	}
	return texts
}

// commandsIn returns the arguments of each command that a page shows, in its order. An SQL sample is a query on the demo.
func commandsIn(page string) (commands [][]string) {
	for _, block := range fenced.FindAllStringSubmatch(page, -1) {
		for _, line := range commandText.FindAllStringSubmatch(strings.ReplaceAll(block[2], "\\\n", ""), -1) {
			words := shellWord.FindAllString(line[1], -1)
			for i, word := range words {
				words[i] = quoted.ReplaceAllString(word, "$1$2")
			}
			commands = append(commands, words)
		}
		for _, sample := range sqlSample.FindAllStringSubmatch(block[2], -1) {
			commands = append(commands, append(strings.Fields("call usage_query --demo "+sample[1]), "sql="+sample[2]))
		}
	}
	return commands
}

func (sh shell) output(args ...string) string {
	sh.Helper()
	var out, told strings.Builder
	require.NoError(sh, run(sh.Context(), args, settings.Process(), console{strings.NewReader(""), &out, &told}), "%q: %s", args, &told)
	return out.String()
}

// A command that needs an account, a server or the id of an earlier write is only parsed.
func TestTheCommandsInTheDocsWork(t *testing.T) {
	pages := pages(t)
	atNoon(t, func(t *testing.T, sh shell) {
		ran := 0
		for _, page := range pages {
			for _, args := range commandsIn(page) {
				if line := strings.Join(args, " "); !slices.Contains(args, "--demo") || strings.Contains(line, "revert=") {
					assert.Contains(t, sh.output(append(args, "--help")...), "Usage:", line)
				} else {
					assert.NotContains(t, sh.output(args...), "INCOMPLETE", line)
					ran++
				}
			}
		}
		assert.Greater(t, ran, 15)
	})
}

func TestTheReadmeShowsWhatItsFirstCommandPrints(t *testing.T) {
	path, err := filepath.Abs("../../README.md")
	require.NoError(t, err)
	readme := pages(t)[path]
	sample := regexp.MustCompile("(?s)On (\\d{4}-\\d\\d-\\d\\d), the first line prints this, and then its tables:\n\n```text\n(.*?)```").FindStringSubmatch(readme)
	require.NotNil(t, sample)
	day, err := time.Parse(time.DateOnly, sample[1])
	require.NoError(t, err)

	atNoon(t, func(t *testing.T, sh shell) {
		time.Sleep(time.Until(day.Add(12 * time.Hour)))
		summary, _, _ := strings.Cut(sh.output(commandsIn(readme)[0]...), "\n\n")
		printed := wrapped(summary)
		if *update {
			sh.write(path, strings.Replace(readme, sample[2], printed, 1))
			return
		}
		assert.Equal(t, printed, sample[2], "run: go test ./cmd/analytics-mcp -run Readme -update")
	})
}

// wrapped breaks long lines between words, so that a sample needs no scrolling.
func wrapped(text string) string {
	return regexp.MustCompile(`(.{1,100})(?: |\n|$)`).ReplaceAllString(text, "$1\n")
}

func TestEveryLinkInTheDocsLeadsSomewhere(t *testing.T) {
	pages, punctuation := pages(t), regexp.MustCompile(`[^\w -]`)
	for path, page := range pages {
		for _, l := range link.FindAllStringSubmatch(fenced.ReplaceAllString(page, ""), -1) {
			target := path
			if l[1] != "" {
				target = filepath.Join(filepath.Dir(path), l[1])
			}
			_, err := os.Stat(target)
			assert.NoError(t, err, path)

			anchors := []string{""}
			for _, h := range heading.FindAllStringSubmatch(pages[target], -1) {
				anchors = append(anchors, strings.ReplaceAll(strings.ToLower(punctuation.ReplaceAllString(h[1], "")), " ", "-"))
			}
			assert.Contains(t, anchors, l[2], "%s links to %s", path, l[0])
		}
	}
}
