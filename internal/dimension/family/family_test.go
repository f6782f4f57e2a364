package family_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/analyticsmcp/analytics-mcp/internal/dimension/family"
)

func TestSpellingsOfOneModelShareAFamilyThatNoOtherHas(t *testing.T) {
	for want, spellings := range map[string][]string{
		"claude-opus-4.5": {
			"claude-opus-4-5-20251101", "opus-4.5-thinking", "opus45", "MODEL_CLAUDE_4_5_OPUS", "claude-4.5-opus-high-thinking",
			"Claude Opus 4.5 (Thinking)", "Auto: Claude Opus 4.5", "Anthropic: Claude Opus 4.5", "claude-opus-4-5@20251101", "claude-opus-4-5[1m]",
			"bedrock/converse/global.anthropic.claude-opus-4-5-20251101-v1:0", "openrouter/anthropic/claude-opus-4.5",
			"arn:aws:bedrock:eu-west-1:1:inference-profile/eu.anthropic.claude-opus-4-5-20251101-v1:0",
		},
		"claude-opus-4.6":       {"us-gov.anthropic.claude-opus-4-6-v1", "Claude Opus 4.6 (fast mode) (preview)", "claude-opus-4-6@default"},
		"claude-opus-4":         {"claude-opus-4-0", "claude-opus-4-20250514", "MODEL_CLAUDE_4_OPUS_THINKING_BYOK"},
		"claude-sonnet-3.7":     {"anthropic/claude-3.7-sonnet:thinking", "claude-3-7-sonnet-latest", "MODEL_CLAUDE_3_7_SONNET_20250219"},
		"claude-haiku-3":        {"anthropic.claude-3-haiku-20240307-v1:0:48k", "Claude 3 Haiku (Amazon Bedrock Edition)"},
		"claude-2.1":            {"anthropic/claude-2.1:beta"},
		"gpt-4":                 {"gpt-4-0314", "MODEL_CHAT_GPT_4"},
		"gpt-4-preview":         {"gpt-4-1106-preview"},
		"gpt-4-32k":             {"gpt-4-32k-0613"},
		"gpt-4-turbo":           {"gpt-4-turbo-2024-04-09", "gpt-4-turbo-preview"},
		"gpt-4.1":               {"MODEL_CHAT_GPT_4_1_2025_04_14", "azure/gpt-4.1", "gpt-41"},
		"gpt-4o-mini":           {"GPT-4o mini", "gpt4o-mini", "gpt-4o-mini-2024-07-18"},
		"gpt-4o-audio":          {"gpt-4o-audio-preview-2024-12-17"},
		"gpt-3.5-turbo":         {"azure/gpt-35-turbo-0125"},
		"gpt-5.2":               {"MODEL_GPT_5_2_XHIGH_PRIORITY", "GPT-5.2 No Thinking Fast", "gpt-5.2-2025-12-11"},
		"gpt-5.2-pro":           {"OpenAI GPT-5.2 Pro"},
		"gpt-5-chat":            {"gpt-5-chat-latest"},
		"gpt-5.1-codex":         {"gpt-5.1-codex-high-fast"},
		"gpt-5.1-codex-max":     {"gpt-5.1-codex-max-xhigh-fast"},
		"gpt-oss-120b":          {"openai.gpt-oss-120b-1:0", "MODEL_GPT_OSS_120B", "vertex_ai/openai/gpt-oss-120b-maas", "gpt-oss:120b"},
		"gpt-oss-20b":           {"openai/gpt-oss-20b:free"},
		"o1":                    {"o1-2024-12-17"},
		"o1-preview":            {"MODEL_CHAT_O1_PREVIEW", "o1-preview-2024-09-12"},
		"o3-mini":               {"openai/o3-mini-high", "MODEL_CHAT_O3_MINI_LOW"},
		"codex-mini":            {"MODEL_CODEX_MINI_LATEST_HIGH"},
		"gemini-2.5-flash":      {"models/gemini-2.5-flash-preview-09-2025", "MODEL_GOOGLE_GEMINI_2_5_FLASH_THINKING"},
		"gemini-2.5-flash-lite": {"gemini/gemini-2.5-flash-lite-preview-06-17"},
		"gemini-2-flash":        {"google/gemini-2.0-flash-001", "gemini-2.0-flash-exp:free"},
		"gemini-1.5-flash-8b":   {"gemini-1.5-flash-8b-001"},
		"grok-4":                {"xai/grok-4-0709", "MODEL_XAI_GROK_4"},
		"grok-4-fast":           {"grok-4-fast-non-reasoning", "x-ai/grok-4-fast:free"},
		"grok-code-fast-1":      {"Grok Code Fast 1", "grok-code-fast-1-0825"},
		"swe-1-lite":            {"SWE-1-lite"},
		"kimi-k2":               {"MODEL_KIMI_K2", "moonshotai/kimi-k2:free"},
		"kimi-k2-thinking":      {"moonshot.kimi-k2-thinking"},
		"kimi-k2.5":             {"kimi-k2-5", "Kimi K2.5"},
		"deepseek-r1":           {"us.deepseek.r1-v1:0", "deepseek-ai/DeepSeek-R1"},
		"deepseek-r1-0528":      {"deepseek/deepseek-r1-0528"},
		"deepseek-v3.2":         {"deepseek.v3.2", "MODEL_DEEPSEEK_V3_2"},
		"qwen3-max":             {"qwen/qwen3-max", "Qwen 3 Max"},
		"mistral-medium-2505":   {"mistral.mistral-medium-2505-v1:0"},
		"llama-3.1-8b-instruct": {"us.meta.llama3-1-8b-instruct-v1:0", "meta-llama/Meta-Llama-3.1-8B-Instruct"},
		"llama-3-8b-instruct":   {"meta.llama3-8b-instruct-v1:0"},
	} {
		for _, name := range append(spellings, want) {
			assert.Equal(t, want, family.Of(name), name)
		}
	}
}

func TestANameThatCannotBeToldStaysAsItIs(t *testing.T) {
	for _, name := range []string{
		"", "N/D", "auto", "Default", "MODEL_PRIVATE_11", "MODEL_CHAT_11121", "Router (GPT + Claude)", "ft:gpt-4o-mini:acme::9x", "support-gpt-4o",
		"gemini-exp-1206", "anthropic.claude-v2:1", "openrouter/polaris-alpha", "o-mega", "Opusculum", "模型",
	} {
		assert.Equal(t, name, family.Of(name))
	}
}
