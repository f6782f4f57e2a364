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

// Backup writes the store to an owner-only file. It replaces only an earlier backup, and only with a whole one.
// Under a new name, it leaves out what is damaged.
func (k Keeper) Backup(ctx context.Context, path string) (copied store.Counts, err error) {
	earlier, err := readyToReplace(path)
	if err != nil {
		return copied, err
	}
	err = wholefile.Write(path, func(file io.Writer) (err error) {
		buffered := bufio.NewWriter(file)
		zipped, _ := gzip.NewWriterLevel(buffered, gzip.BestSpeed) // the level is valid
		copied, err = k.write(ctx, json.NewEncoder(zipped), earlier)
		if err != nil {
			return err
		}
		if copied.Damaged > 0 && earlier.Format > 0 {
			return fmt.Errorf("%[1]s has %[2]s, so %[3]s is left as it was. To keep what can be read, back up to a new name. "+
				"Then put back what the earlier file has with: analytics-mcp store restore %[3]s", k.Store.Name(), plain.Count(copied.Damaged, "damaged block"), path)
		}
		if err := zipped.Close(); err != nil {
			return err
		}
		return buffered.Flush()
	})
	return copied, err
}

// readyToReplace returns the heading of the backup at path, if there is one.
func readyToReplace(path string) (earlier heading, err error) {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return earlier, nil
	}
	if err != nil {
		return earlier, err
	}
	if !info.Mode().IsRegular() || info.Size() > 0 {
		backup, err := openBackup(path)
		if err != nil {
			return earlier, fmt.Errorf("%s is there already and is no backup of this release's, so it is left alone; give another name", path)
		}
		earlier = backup.heading
		_ = backup.file.Close() // it was only read
	}
	return earlier, os.Chmod(path, 0o600)
}

func (k Keeper) write(ctx context.Context, out *json.Encoder, earlier heading) (copied store.Counts, err error) {
	head := heading{Format: backupFormat, MadeAt: time.Now().UTC().Truncate(time.Second)}
	writeHeading := func(blocks int) error {
		// Facts are never pruned. So this is another store, or one that was emptied, and the file may be the only copy.
		if blocks*2 < earlier.Blocks {
			return fmt.Errorf("the file has %s of facts and %s only %d, so it is left alone; check --store, restore the file, or give another name",
				plain.Count(earlier.Blocks, "block"), k.Store.Name(), blocks)
		}
		head.Blocks = blocks
		return out.Encode(head)
	}
	writeRecord := func(record store.Record) error {
		if record.Block != nil {
			if err := k.advance(ctx, "Copying", copied.Blocks+copied.Damaged+1, head.Blocks); err != nil {
				return err
			}
			if damageIn(record.Block) != nil {
				copied.Damaged++
				return nil
			}
		}
		copied.Add(record)
		return out.Encode(record)
	}
	err = k.Store.Dump(ctx, writeHeading, writeRecord)
	return copied, err
}

func damageIn(block *store.Block) error {
	_, err := fact.Decode(block.Data, &fact.Names{})
	return err
}
