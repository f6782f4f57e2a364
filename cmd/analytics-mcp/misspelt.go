package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
	"github.com/alecthomas/kong"

	"github.com/analyticsmcp/analytics-mcp/internal/budget/alert"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
)

// ourVariables lists every variable that the program reads.
func ourVariables(root *kong.Node) []string {
	names := []string{envPrefix + "_STORE_FILE", alert.WebhookSetting, alert.WebhookSetting + "_FILE"}
	_ = kong.Visit(root, func(node kong.Visitable, next kong.Next) error { // the visitor returns no error
		if flag, ok := node.(*kong.Flag); ok {
			names = append(names, flag.Envs...)
		}
		return next(nil)
	})
	for _, v := range all.Vendors() {
		for _, setting := range v.Settings() {
			names = append(names, setting.Name)
			if setting.Secret {
				names = append(names, setting.Name+"_FILE")
			}
		}
	}
	return names
}

// misspelt returns a sentence for each variable in environ that looks meant for us, and that nothing reads. No value is repeated.
func misspelt(environ, ours []string) (sentences []string) {
	for _, pair := range environ {
		name, value, _ := strings.Cut(pair, "=")
		if value == "" || slices.Contains(ours, name) {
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
	if bare := strings.TrimSuffix(name, "_FILE"); slices.Contains(ours, bare) {
		return bare
	}
	const typo = 2
	most := typo
	if strings.HasPrefix(name, envPrefix+"_") || strings.Contains(name, "_USD_PER_") {
		most = len(name) / 2
	}
	firstWord, _, _ := strings.Cut(name, "_")
	for _, candidate := range ours {
		if max(len(name)-len(candidate), len(candidate)-len(name)) > most {
			continue
		}
		distance := levenshtein.ComputeDistance(name, candidate)
		if distance <= most && (distance <= typo || strings.HasPrefix(candidate, firstWord+"_")) {
			nearest, most = candidate, distance-1
		}
	}
	return nearest
}
