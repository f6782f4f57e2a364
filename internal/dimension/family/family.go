// Package family tells which model a name means, however a tool, cloud or gateway spells it.
// It drops only what it knows to be a route, a snapshot or a setting, so a word that it does not know keeps two names apart.
package family

import (
	"regexp"
	"slices"
	"strings"
)

// Hosted lines have snapshots and settings, such as how long to think. In an open-weight line the same dates and
// words name other weights (kimi-k2-thinking, qwen-max, deepseek-r1-0528), so only the spelling is evened out.
const (
	tiers      = "sonnet opus haiku fable"
	hosted     = "claude gpt o codex gemini grok swe composer " + tiers
	openWeight = "llama deepseek qwen kimi glm minimax mistral mixtral codestral devstral magistral ministral pixtral gemma phi nova"
)

const (
	// makers may stand before a model's line, as in MODEL_CHAT_GPT_5 or Meta-Llama-3.
	makers   = "model chat anthropic openai azure google xai meta amazon"
	offers   = "free byok maas"
	settings = "thinking thought think reasoning effort no non none minimal low medium high xhigh extra max " +
		"fast slow priority mode 1m 200k context extended preview exp experimental beta latest"
)

var (
	route = regexp.MustCompile(`^.*(/|: )`)
	// Vertex AI's version, Bedrock's revision, and a marketplace's edition.
	listing   = regexp.MustCompile(`@[\w-]+$|-v?\d+:\d+(:\w+)?$|\([^()]* edition\)$`)
	namespace = regexp.MustCompile(`^[a-z-]+\.`)
	separator = regexp.MustCompile(`[\s_:()\[\]-]+`)
	line      = regexp.MustCompile(`^([a-z]+)[-.]?(.*)$`)
	snapshot  = regexp.MustCompile(`-(20\d\d-?\d\d-?\d\d|[01]\d-(20)?\d\d|[01]\d[0-3]\d|00\d)\b`)
	version   = regexp.MustCompile(`^[kmrv]?\d(\.\d+)?$`)
)

// Of returns the family of a model's name, such as claude-sonnet-4.5. A name that cannot be told is its own.
func Of(name string) string {
	text := strings.ToLower(strings.TrimSpace(name))
	text = listing.ReplaceAllString(route.ReplaceAllString(text, ""), "")
	first, rest, ok := cutLine(strings.Trim(separator.ReplaceAllString(text, "-"), "-"))
	if !ok {
		return name
	}
	rest = "-" + rest
	if among(hosted, first) {
		rest = snapshot.ReplaceAllString(rest, "")
	}
	words := versioned(first, strings.FieldsFunc(rest, func(r rune) bool { return r == '-' }))
	if among(tiers, first) {
		first, words = "claude", slices.Insert(words, 0, first)
	}
	var kept []string
	for i, word := range words {
		if among(offers, word) || among(hosted, first) && isSetting(first, words, i) {
			continue
		}
		kept = append(kept, word)
	}
	switch {
	case len(kept) == 0:
		return name
	case first == "claude" && len(kept) > 1 && version.MatchString(kept[0]):
		kept[0], kept[1] = kept[1], kept[0]
	case (first == "o" || first == "qwen") && version.MatchString(kept[0]):
		return first + strings.Join(kept, "-")
	}
	return first + "-" + strings.Join(kept, "-")
}

// cutLine finds the line that a name begins with, after any maker and any namespace such as "us.anthropic.".
func cutLine(text string) (first, rest string, ok bool) {
	for {
		parts := line.FindStringSubmatch(text)
		prefix := namespace.FindString(text)
		switch {
		case parts == nil:
			return "", "", false
		case parts[1] == "o" && !version.MatchString(strings.Split(parts[2], "-")[0]):
			return "", "", false
		case among(hosted, parts[1]) || among(openWeight, parts[1]):
			// A namespace may be the line itself, as in mistral.mixtral-8x7b.
			if prefix == parts[1]+"." {
				if first, rest, ok := cutLine(parts[2]); ok {
					return first, rest, true
				}
			}
			return parts[1], parts[2], true
		case prefix != "":
			text = text[len(prefix):]
		case among(makers, parts[1]):
			text = parts[2]
		default:
			return "", "", false
		}
	}
}

// versioned writes 4-5 and 45 as 4.5, and 4.0 as 4.
func versioned(first string, words []string) []string {
	var out []string
	for i := 0; i < len(words); i++ {
		word := words[i]
		switch {
		case version.MatchString(word) && !strings.Contains(word, ".") && i+1 < len(words) && digits(words[i+1]) && len(words[i+1]) <= 2:
			word = word + "." + words[i+1]
			i++
		case among(hosted, first) && len(word) == 2 && digits(word) && word >= "30":
			word = word[:1] + "." + word[1:]
		}
		out = append(out, strings.TrimSuffix(word, ".0"))
	}
	return out
}

// isSetting knows the few places where a setting's word is part of a model's name.
func isSetting(first string, words []string, i int) bool {
	switch words[i] {
	case "max":
		return i == 0 || words[i-1] != "codex"
	case "fast":
		return first != "grok"
	case "preview":
		return !among("o1 gpt4", first+strings.Join(words[:i], ""))
	case "thinking":
		return !slices.Contains(words, "exp")
	case "v1", "v2":
		return first == "claude"
	}
	return among(settings, words[i])
}

func among(list, word string) bool { return strings.Contains(" "+list+" ", " "+word+" ") }

func digits(word string) bool { return strings.Trim(word, "0123456789") == "" }
