//go:build unix

package wholefile_test

import (
	"io/fs"
	"os"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/wholefile"
)

func lstat(t *testing.T, path string) fs.FileInfo {
	t.Helper()
	info, err := os.Lstat(path)
	require.NoError(t, err)
	return info
}

func TestWriteKeepsAModeAndWritePrivateDoesNot(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, wholefile.Write("file", writeNew))
	assert.Equal(t, "-rw-------", lstat(t, "file").Mode().String())

	require.NoError(t, os.Chmod("file", 0o664))
	require.NoError(t, wholefile.Write("file", writeNew))
	assert.Equal(t, "-rw-rw-r--", lstat(t, "file").Mode().String())

	for _, path := range []string{"file", "folder/file"} {
		require.NoError(t, wholefile.WritePrivate(path, []byte("secret")))
		assert.Equal(t, "-rw-------", lstat(t, path).Mode().String())
		assert.Equal(t, "secret", content(t, path))
	}
	assert.Equal(t, fs.FileMode(0o700), lstat(t, "folder").Mode().Perm())
}

func TestRootLeavesAFileWithItsOwner(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("file", nil, 0o600))
	if err := os.Chown("file", 1234, 5678); err != nil {
		t.Skip("only root can give a file away")
	}
	require.NoError(t, wholefile.Write("file", writeNew))
	stat := lstat(t, "file").Sys().(*syscall.Stat_t)
	assert.Equal(t, []uint32{1234, 5678}, []uint32{stat.Uid, stat.Gid})
}

func TestWriteGoesThroughLinksAndKeepsThem(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.MkdirAll("dotfiles/deep", 0o700))
	require.NoError(t, os.Symlink("dotfiles/deep", "shortcut"))
	require.NoError(t, os.Symlink("shortcut/../real", "second"))
	require.NoError(t, os.Symlink("second", "first"))
	for _, text := range []string{"created", "replaced"} {
		require.NoError(t, wholefile.Write("first", wholefile.Bytes([]byte(text))))
		assert.Equal(t, text, content(t, "dotfiles/real"))
		assert.Equal(t, fs.ModeSymlink, lstat(t, "first").Mode().Type())
	}
}

func TestALoopOfLinksIsAnErrorAndStays(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.Symlink("loop", "loop"))
	require.ErrorIs(t, wholefile.Write("loop", writeNew), syscall.ELOOP)
	assert.Equal(t, fs.ModeSymlink, lstat(t, "loop").Mode().Type())
}

func TestAPipeIsWrittenToAndNotReplaced(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, syscall.Mkfifo("pipe", 0o600))
	written := make(chan error)
	go func() { written <- wholefile.Write("pipe", writeNew) }()
	assert.Equal(t, "new", content(t, "pipe"))
	require.NoError(t, <-written)
	assert.Equal(t, fs.ModeNamedPipe, lstat(t, "pipe").Mode().Type())
}
