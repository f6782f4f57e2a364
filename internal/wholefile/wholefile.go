// Package wholefile owns replacing a file so that it holds either all of its old content or all of the new.
package wholefile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Write replaces the file at path, past any symbolic links, keeping its owner and mode. A new file is owner-only.
// A device or a pipe cannot be replaced, and is just written to.
func Write(path string, write func(io.Writer) error) error {
	old, err := os.Stat(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err == nil && !old.Mode().IsRegular() {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		err = write(file)
		return errors.Join(err, file.Close())
	}
	return replace(Target(path), old, write)
}

// WritePrivate makes path an owner-only file that holds data, creating owner-only folders as needed.
func WritePrivate(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return replace(path, nil, Bytes(data))
}

// Bytes returns a write function for content that is at hand.
func Bytes(data []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	}
}

func replace(path string, like fs.FileInfo, write func(io.Writer) error) error {
	file, err := os.CreateTemp(filepath.Dir(path), ".analytics-mcp-*")
	if err != nil {
		// The temporary file's name would mean nothing to the user.
		return &fs.PathError{Op: "write in", Path: filepath.Dir(path), Err: errors.Unwrap(err)}
	}
	if like != nil {
		KeepOwner(file, like)
		err = file.Chmod(like.Mode().Perm())
	}
	if err == nil {
		err = write(file)
	}
	if err == nil {
		err = file.Sync()
	}
	err = errors.Join(err, file.Close())
	if err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	return nil
}

// Target is like filepath.EvalSymlinks, but also follows a link to a file that does not exist yet.
func Target(path string) string {
	const maxLinks = 40
	for range maxLinks {
		dir, name := filepath.Split(path)
		if resolved, err := filepath.EvalSymlinks(dir); err == nil {
			dir = resolved
		}
		path = filepath.Join(dir, name)
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(target) {
			target = dir + string(filepath.Separator) + target // Not Join, which would take ".." before the links ahead of it.
		}
		path = target
	}
	return path
}
