//go:build !unix

package wholefile

import (
	"io/fs"
	"os"
)

// KeepOwner has nothing to do where a new file takes its access rules from its folder.
func KeepOwner(*os.File, fs.FileInfo) {}
