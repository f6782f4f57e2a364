package sheet

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"time"
)

// coarsestTick is longer than the step of any file system's timestamps (FAT's is two seconds).
const coarsestTick = 3 * time.Second

// File is a file that may be edited while the program runs. It is safe for concurrent use.
type File[T any] struct {
	flag, path string
	parse      func([]byte) (*T, error) // nil if the content is fixed

	mu      sync.Mutex
	stamp   fs.FileInfo // the file as it was just before the last read
	since   time.Time   // when that stamp was first seen
	settled bool        // whether any later edit is sure to change the stamp
	digest  [sha256.Size]byte
	content *T
	fault   error // why content is nil
}

// Open returns the file at path, without touching it yet. Errors call it by flag, the name of the flag that gave the path.
func Open[T any](flag, path string, parse func([]byte) (*T, error)) *File[T] {
	return &File[T]{flag: flag, path: path, parse: parse}
}

// Fixed returns a File that always holds content.
func Fixed[T any](content *T) *File[T] { return &File[T]{content: content} }

// Load returns the file's present content, as the same pointer for as long as that is unchanged.
// It costs one stat, except in the first seconds after a change, when it also compares the bytes.
// A nil File holds nil.
func (f *File[T]) Load() (*T, error) {
	if f == nil {
		return nil, nil
	}
	if f.parse == nil {
		return f.content, nil
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := f.refresh(); err != nil {
		return nil, fmt.Errorf("%s file %s: %w", f.flag, f.path, err)
	}
	return f.content, nil
}

func (f *File[T]) refresh() error {
	stamp, err := os.Stat(f.path)
	switch {
	case err != nil:
		return f.unreadable(err)
	case !stamp.Mode().IsRegular():
		return fmt.Errorf("it is not a plain file; give --%s the path of a CSV file", f.flag)
	case stamp.Size() > maxBytes:
		return errTooLarge
	}
	if !f.hasStamp(stamp) {
		f.stamp = stamp
		f.since = time.Now()
		f.settled = false
	}
	if f.settled {
		return f.fault
	}

	// A second edit within one tick can leave the stamp as it was, so only a read after that tick is final.
	final := time.Since(f.since) > coarsestTick
	data, err := os.ReadFile(f.path)
	if err != nil {
		return f.unreadable(err)
	}
	if digest := sha256.Sum256(data); digest != f.digest {
		f.digest = digest
		f.content, f.fault = f.parse(data)
	}
	f.settled = final
	return f.fault
}

func (f *File[T]) hasStamp(stamp fs.FileInfo) bool {
	return f.stamp != nil && os.SameFile(f.stamp, stamp) && f.stamp.Size() == stamp.Size() && f.stamp.ModTime().Equal(stamp.ModTime())
}

func (f *File[T]) unreadable(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // Load names the path
	}
	return fmt.Errorf("%w; check that --%s names a file that this program may read", err, f.flag)
}
