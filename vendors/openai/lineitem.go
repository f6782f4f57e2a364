package openai

import (
	"regexp"
	"strings"
)

// A cost's line item is "[TIER | ]MODEL[ MODALITY], KIND[, long context]", a model alone, or a product such as "Image models".
var (
	tokenKind = regexp.MustCompile(`(?i),[^,]*(input|output|cache).*$`)
	modality  = regexp.MustCompile(`(?i)\s+(text|image|audio|video)$`)
	modelID   = regexp.MustCompile(`^[a-z]\S*$`)
)

// modelOf returns the model that a line item charges for, or "" for a product.
func modelOf(lineItem string) string {
	name := lineItem[strings.LastIndex(lineItem, "|")+1:]
	if kind := tokenKind.FindStringIndex(name); kind != nil {
		return withoutModality(name[:kind[0]])
	}
	// Where no tokens are charged, only its spelling tells a model from a product.
	name, _, _ = strings.Cut(name, ",")
	return modelID.FindString(withoutModality(name))
}

func withoutModality(name string) string {
	return modality.ReplaceAllString(strings.TrimSpace(name), "")
}
