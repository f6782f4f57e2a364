//go:build unix

package wholefile

import (
	"io/fs"
	"os"
	"syscall"
)

// KeepOwner gives file the user and group of like, so that a run under sudo does not lock a client out of its settings.
func KeepOwner(file *os.File, like fs.FileInfo) {
	if stat, ok := like.Sys().(*syscall.Stat_t); ok {
		_ = file.Chown(int(stat.Uid), int(stat.Gid)) // Only root may give a file away; anyone else keeps it.
	}
}
