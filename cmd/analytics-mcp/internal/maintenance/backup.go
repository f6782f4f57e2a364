package maintenance

import (
	"bufio"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/wholefile"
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

// Backup writes the store to an owner-only file. It replaces only an earlier backup, and only with a whole one.
// Under a new name, it leaves out what is damaged.
func (k Keeper) Backup(ctx context.Context, path string) (c Counts, err error) {
	earlier, err := readyToReplace(path)
	if err != nil {
		return c, err
	}
	err = wholefile.Write(path, func(file io.Writer) error {
		buffered := bufio.NewWriter(file)
		zipped, _ := gzip.NewWriterLevel(buffered, gzip.BestSpeed) // the level is valid
		if err := k.write(ctx, json.NewEncoder(zipped), earlier, &c); err != nil {
			return err
		}
		if c.Damaged > 0 && earlier.Format > 0 {
			return fmt.Errorf("%[1]s has %[2]s, so %[3]s is left as it was. To keep what can be read, back up to a new name. "+
				"Then put back what the earlier file has with: analytics-mcp store restore %[3]s", k.Store.Name(), plain.Count(c.Damaged, "damaged block"), path)
		}
		return errors.Join(zipped.Close(), buffered.Flush())
	})
	return c, err
}

// readyToReplace returns the heading of the backup at path, if there is one.
func readyToReplace(path string) (earlier heading, err error) {
	info, err := os.Stat(path)
	if err != nil {
		return earlier, ignore(fs.ErrNotExist, err)
	}
	if !info.Mode().IsRegular() || info.Size() > 0 {
		b, err := openBackup(path)
		if err != nil {
			return earlier, fmt.Errorf("%s is there already and is no backup of this release's, so it is left alone; give another name", path)
		}
		earlier = b.heading
		_ = b.file.Close() // it was only read
	}
	return earlier, os.Chmod(path, 0o600)
}

func (k Keeper) write(ctx context.Context, out *json.Encoder, earlier heading, c *Counts) error {
	h := heading{Format: backupFormat, MadeAt: time.Now().UTC().Truncate(time.Second)}
	return k.Store.Dump(ctx, func(blocks int) error {
		// Facts are never pruned. So this is another store, or one that was emptied, and the file may be the only copy.
		if blocks*2 < earlier.Blocks {
			return fmt.Errorf("the file has %s of facts and %s only %d, so it is left alone; check --store, restore the file, or give another name",
				plain.Count(earlier.Blocks, "block"), k.Store.Name(), blocks)
		}
		h.Blocks = blocks
		return out.Encode(h)
	}, func(r store.Record) error {
		switch {
		case r.Block != nil:
			if err := k.advance(ctx, "Copying", c.Blocks+c.Damaged+1, h.Blocks); err != nil {
				return err
			}
			if isDamaged(r.Block.Data) {
				c.Damaged++
				return nil
			}
			c.Blocks++
		case r.BudgetWrite != nil:
			c.BudgetWrites++
		case r.Token != nil:
			c.Tokens = append(c.Tokens, r.Token.Name)
		case r.Entry != nil:
			c.Entries++
		case r.Forgotten != "":
			c.Forgotten++
		}
		return out.Encode(r)
	})
}

func isDamaged(block []byte) bool {
	_, err := fact.Decode(block, &fact.Names{})
	return err != nil
}

// backup is an open backup file.
type backup struct {
	heading
	file    *os.File
	records *json.Decoder
}

func openBackup(path string) (*backup, error) {
	// Opening a pipe would wait for its writer, and it could not be read twice.
	if info, err := os.Stat(path); err != nil {
		return nil, fmt.Errorf("%w; give a file that `store backup` wrote", err)
	} else if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a plain file; give one that `store backup` wrote", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	b := &backup{file: file}
	if err := b.rewind(); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return b, nil
}

// rewind reads the heading, and leaves the file at its first record.
func (b *backup) rewind() error {
	const sqliteMagic = "SQLite format 3"
	if _, err := b.file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	in := bufio.NewReader(b.file)
	if start, _ := in.Peek(len(sqliteMagic)); string(start) == sqliteMagic {
		return fmt.Errorf("%[1]s is a database, not a backup. If it is a store, make one with: analytics-mcp store backup NEW-FILE --store %[1]s",
			b.file.Name())
	}
	unzipped, err := gzip.NewReader(in)
	var line []byte
	lines := bufio.NewReader(unzipped)
	if err == nil {
		line, err = lines.ReadSlice('\n')
	}
	switch {
	case err != nil || json.Unmarshal(line, &b.heading) != nil || b.Format < 1:
		return fmt.Errorf("%s is not a backup, or is damaged or cut short; nothing was changed. Give a file that `store backup` wrote", b.file.Name())
	case b.Format > backupFormat:
		return fmt.Errorf("%s was made by a newer release (backup format %d, and this one reads up to %d); nothing was changed. Upgrade analytics-mcp",
			b.file.Name(), b.Format, backupFormat)
	}
	b.records = json.NewDecoder(lines)
	b.records.DisallowUnknownFields()
	return nil
}

// each visits the records from the first. Damage may not show until the last has been read.
func (b *backup) each(visit func(store.Record) error) error {
	if err := b.rewind(); err != nil {
		return err
	}
	for {
		var r store.Record
		if err := b.records.Decode(&r); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return b.damaged(err)
		}
		if err := visit(r); err != nil {
			return err
		}
	}
}

func (b *backup) damaged(err error) error {
	return fmt.Errorf("%s is damaged or cut short (%w); use another copy", b.file.Name(), err)
}
