package install

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/wholefile"
)

const (
	ownerOnly fs.FileMode = 0o600
	// maxSettingsMiB leaves room for Claude Code, which has kept its history in the same file.
	maxSettingsMiB = 64
)

// A settingsFile is a client's settings as they were read.
type settingsFile struct {
	path   string      // as the client knows it
	target string      // where the text is, past any symbolic links
	info   fs.FileInfo // nil if there is no file yet
	text   []byte
}

func readSettings(path string) (settingsFile, error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return settingsFile{path: path, target: wholefile.Target(path)}, nil
	case err != nil:
		return settingsFile{}, err
	case !info.Mode().IsRegular():
		return settingsFile{}, errors.New("it is a folder or a device, not a settings file")
	case info.Size() > maxSettingsMiB<<20:
		return settingsFile{}, fmt.Errorf("it is larger than %d MiB", maxSettingsMiB)
	}
	text, err := os.ReadFile(path)
	return settingsFile{path: path, target: wholefile.Target(path), info: info, text: text}, err
}

// replace puts text in the file's place in one step, and returns the path of the backup if there was a file.
func (f settingsFile) replace(text []byte) (backup string, err error) {
	if f.info == nil {
		return "", wholefile.WritePrivate(f.target, text)
	}
	// A running client may have saved its settings meanwhile.
	if now, err := os.ReadFile(f.target); err != nil || !bytes.Equal(now, f.text) {
		return "", errors.New("another program is changing it, and should be closed first")
	}
	if backup, err = f.backUp(); err != nil {
		return "", fmt.Errorf("making a backup: %w", err)
	}
	if err := wholefile.Write(f.target, wholefile.Bytes(text)); err != nil {
		return "", errors.Join(err, os.Remove(backup))
	}
	return backup, nil
}

// backUp saves the text under the first free name. The copy is owner-only, since it may hold a secret that the new
// text no longer does.
func (f settingsFile) backUp() (string, error) {
	for n := 1; ; n++ {
		path := f.path + ".bak"
		if n > 1 {
			path = fmt.Sprintf("%s.%d.bak", f.path, n)
		}
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, ownerOnly)
		if errors.Is(err, fs.ErrExist) {
			continue
		}
		if err != nil {
			return "", err
		}
		wholefile.KeepOwner(file, f.info)
		_, err = file.Write(f.text)
		if err == nil {
			err = file.Sync()
		}
		if err := errors.Join(err, file.Close()); err != nil {
			return "", errors.Join(err, os.Remove(path))
		}
		return path, nil
	}
}

// writeSecrets puts each secret into an owner-only file of its name, and says what it did to each file that it changed.
func writeSecrets(dir string, secrets map[string]string) (changes []string, err error) {
	for _, name := range slices.Sorted(maps.Keys(secrets)) {
		path := filepath.Join(dir, name)
		text := []byte(strings.TrimSpace(secrets[name]))
		saved, err := os.ReadFile(path)
		switch {
		case err != nil:
			changes = append(changes, "stored a secret in "+path)
		case !bytes.Equal(saved, text):
			changes = append(changes, "replaced the secret in "+path+", for every client that names this file")
		case !isPrivate(path):
			changes = append(changes, "made "+path+" owner-only")
		default:
			continue
		}
		if err := wholefile.WritePrivate(path, text); err != nil {
			return nil, err
		}
	}
	return changes, nil
}

// isPrivate takes a file on Windows for private: there, access comes from the user's profile folder and not from a mode.
func isPrivate(path string) bool {
	info, err := os.Stat(path)
	return err == nil && (runtime.GOOS == "windows" || info.Mode().Perm()&^ownerOnly == 0)
}
