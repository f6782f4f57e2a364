//go:build !unix

package install

import (
	"io/fs"
	"os"
)

// keepOwner has nothing to do where a new file takes its access rules from its folder.
func keepOwner(*os.File, fs.FileInfo) {}
