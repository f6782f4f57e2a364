package sandbox

import (
	"database/sql/driver"
	"fmt"
	"math"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
	"modernc.org/sqlite"
)

// registerUnicodeCase replaces NOCASE and LIKE, which know only the case of ASCII, with slower ones that know every letter's.
func registerUnicodeCase() {
	fold := func(text string) string { return strings.ToLower(norm.NFC.String(text)) }
	sqlite.MustRegisterCollationUtf8("NOCASE", func(a, b string) int { return strings.Compare(fold(a), fold(b)) })

	wildcards := strings.NewReplacer("%", ".*", "_", ".")
	compiled := map[string]*regexp.Regexp{}
	sqlite.MustRegisterDeterministicScalarFunction("like", 2, func(_ *sqlite.FunctionContext, args []driver.Value) (_ driver.Value, err error) {
		if args[0] == nil || args[1] == nil {
			return nil, nil
		}
		pattern := asText(args[0])
		if compiled[pattern] == nil {
			if compiled[pattern], err = regexp.Compile("^(?s:" + wildcards.Replace(regexp.QuoteMeta(fold(pattern))) + ")$"); err != nil {
				return nil, err
			}
		}
		return compiled[pattern].MatchString(fold(asText(args[1]))), nil
	})
}

// registerCaselessInstr has instr find text as LIKE does.
func registerCaselessInstr() {
	sqlite.MustRegisterDeterministicScalarFunction("instr", 2, func(_ *sqlite.FunctionContext, args []driver.Value) (driver.Value, error) {
		if args[0] == nil || args[1] == nil {
			return nil, nil
		}
		before, _, found := strings.Cut(strings.ToLower(asText(args[0])), strings.ToLower(asText(args[1])))
		if !found {
			return int64(0), nil
		}
		return int64(utf8.RuneCountInString(before) + 1), nil
	})
}

// asText converts a function's argument as SQLite does.
func asText(value driver.Value) string {
	switch v := value.(type) {
	case []byte:
		return string(v)
	case float64:
		if v == math.Trunc(v) {
			return fmt.Sprintf("%.1f", v)
		}
		return fmt.Sprintf("%.15g", v)
	}
	return fmt.Sprint(value)
}
