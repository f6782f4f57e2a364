package settings

import (
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/analyticsmcp/analytics-mcp/internal/plain"
)

// Misspelt returns a sentence for each variable that looks meant for us, and is not among ours. No value is repeated.
func (env Environment) Misspelt(ours []string) (sentences []string) {
	for _, name := range env.Names {
		if env.Value(name) == "" || slices.Contains(ours, name) {
			continue
		}
		if nearest := nearestVariable(strings.ToUpper(name), ours); nearest != "" {
			sentences = append(sentences, fmt.Sprintf("%s is set, but nothing reads it. Did you mean %s?", plain.Line(name, 80), nearest))
		}
	}
	slices.Sort(sentences)
	return sentences
}

// nearestVariable returns "" for a name that may well be another program's, such as OPENAI_API_KEY.
func nearestVariable(name string, ours []string) (nearest string) {
	if bare := strings.TrimSuffix(name, FileSuffix); slices.Contains(ours, bare) {
		return bare
	}
	const typo = 2
	most := typo // the greatest distance that still counts
	if strings.HasPrefix(name, Prefix+"_") || strings.Contains(name, "_USD_PER_") {
		most = len(name) / 2
	}
	firstWord, _, _ := strings.Cut(name, "_")
	for _, candidate := range ours {
		if max(len(name)-len(candidate), len(candidate)-len(name)) > most {
			continue
		}
		distance := levenshtein.ComputeDistance(name, candidate)
		if distance <= most && (distance <= typo || strings.HasPrefix(candidate, firstWord+"_")) {
			nearest = candidate
			most = distance - 1 // only a nearer one takes its place
		}
	}
	return nearest
}
