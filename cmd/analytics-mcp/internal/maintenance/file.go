package maintenance

import (
	"bufio"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

// A backup is gzip, whose checksum shows damage and cuts, of lines of JSON: a heading, and then each store.Record.
// Every later release must read it. So a change to those types or to the encoding of facts takes a new format,
// and a backup of each format stays in testdata.
const backupFormat = 1

type heading struct {
	Format int       `json:"analytics_mcp_backup"`
	MadeAt time.Time `json:"made_at"`
	Blocks int       `json:"blocks"`
}

// backupFile is a backup that is open for reading.
type backupFile struct {
	heading
	file    *os.File
	records *json.Decoder
}

func openBackup(path string) (*backupFile, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, fmt.Errorf("%w; give a file that `store backup` wrote", err)
	}
	// Opening a pipe would wait for its writer, and it could not be read twice.
	if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a plain file; give one that `store backup` wrote", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	backup := &backupFile{file: file}
	if err := backup.rewind(); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return backup, nil
}

// rewind reads the heading, and leaves the file at its first record.
func (b *backupFile) rewind() error {
	const sqliteMagic = "SQLite format 3"
	if _, err := b.file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	zipped := bufio.NewReader(b.file)
	if start, _ := zipped.Peek(len(sqliteMagic)); string(start) == sqliteMagic {
		return fmt.Errorf("%[1]s is a database, not a backup. If it is a store, make one with: analytics-mcp store backup NEW-FILE --store %[1]s",
			b.file.Name())
	}
	rest, err := b.readHeading(zipped)
	switch {
	case err != nil || b.Format < 1:
		return fmt.Errorf("%s is not a backup, or is damaged or cut short; nothing was changed. Give a file that `store backup` wrote", b.file.Name())
	case b.Format > backupFormat:
		return fmt.Errorf("%s was made by a newer release (backup format %d, and this one reads up to %d); nothing was changed. Upgrade analytics-mcp",
			b.file.Name(), b.Format, backupFormat)
	}
	b.records = json.NewDecoder(rest)
	b.records.DisallowUnknownFields()
	return nil
}

func (b *backupFile) readHeading(zipped io.Reader) (rest io.Reader, err error) {
	unzipped, err := gzip.NewReader(zipped)
	if err != nil {
		return nil, err
	}
	lines := bufio.NewReader(unzipped)
	line, err := lines.ReadSlice('\n')
	if err != nil {
		return nil, err
	}
	return lines, json.Unmarshal(line, &b.heading)
}

// each visits the records from the first. Damage may not show until the last has been read.
func (b *backupFile) each(visit func(store.Record) error) error {
	if err := b.rewind(); err != nil {
		return err
	}
	for {
		var record store.Record
		err := b.records.Decode(&record)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return b.damaged(err)
		}
		if err := visit(record); err != nil {
			return err
		}
	}
}

func (b *backupFile) damaged(err error) error {
	return fmt.Errorf("%s is damaged or cut short (%w); use another copy", b.file.Name(), err)
}
