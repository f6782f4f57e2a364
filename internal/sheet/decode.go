package sheet

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// maxBytes leaves over a kilobyte for each of 50,000 people.
const maxBytes = 64 << 20

const saveAsCSV = `save it as "CSV UTF-8"`

var errTooLarge = fmt.Errorf("it is over the limit of %d MiB; remove the columns that are not needed", maxBytes>>20)

// notWestern matches what other code pages look like when read as Windows-1252:
// a byte with no meaning, a word of nothing but accents, or a symbol inside a word.
var notWestern = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`[\x{80}-\x{9f}\x{fffd}]|[^\x00-\x7f\x{a0}]{4}|\pL[‚ƒ„†‡ˆ‰‹›˜¡¢£¤¥¦§¨±³¹¼¾¿]\pL|\pL[ŠŽŸŒ]\p{Ll}`)
})

// decode returns the file as UTF-8 text whose lines end in "\n".
func decode(data []byte) (string, error) {
	switch {
	case len(data) > maxBytes:
		return "", errTooLarge
	case bytes.HasPrefix(data, []byte("PK\x03\x04")), bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")):
		return "", errors.New("it is a workbook (such as .xlsx or .xls), not text; open it and " + saveAsCSV)
	}
	if wide := wideEncoding(data); wide != nil {
		var err error
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return "", fmt.Errorf("its text is damaged (%w); %s", err, saveAsCSV)
		}
	}
	// Old Windows tools end a file with Ctrl-Z, and joined files have a byte-order mark in the middle.
	text := strings.TrimRight(string(data), "\x00\x1a")
	text = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\ufeff", "").Replace(text)
	if before, _, found := strings.Cut(text, "\x00"); found {
		return "", fmt.Errorf("line %d: it has a zero byte, so the file is damaged or not text; %s", 1+strings.Count(before, "\n"), saveAsCSV)
	}
	if utf8.ValidString(text) {
		return text, nil
	}
	return fromWindows1252(text)
}

// wideEncoding recognises UTF-16 and UTF-32, and returns nil for anything else.
func wideEncoding(data []byte) encoding.Encoding {
	// Separators, digits and addresses are ASCII, so even without a mark UTF-16 shows as zeros in every other byte.
	var zeros [2]int
	head := data[:min(len(data), 4096)]
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case bytes.HasPrefix(data, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(data, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(data, []byte("\xff\xfe")), bytes.HasPrefix(data, []byte("\xfe\xff")), zeros[1]-zeros[0] > len(head)/8:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case zeros[0]-zeros[1] > len(head)/8:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// fromWindows1252 converts line by line, since a second editor may have added its rows in UTF-8.
func fromWindows1252(text string) (string, error) {
	var out strings.Builder
	decoder := charmap.Windows1252.NewDecoder()
	number := 0
	for line := range strings.Lines(text) {
		number++
		if !utf8.ValidString(line) {
			var err error
			if line, err = decoder.String(line); err != nil || notWestern().MatchString(line) {
				return "", fmt.Errorf("line %d: the encoding is not UTF-8, UTF-16 or Windows-1252; %s", number, saveAsCSV)
			}
		}
		out.WriteString(line)
	}
	return out.String(), nil
}
