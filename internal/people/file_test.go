package people

import (
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func write(t *testing.T, path, text string) {
	t.Helper()
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
}

func teamOfZoe(t *testing.T, f *File) string {
	t.Helper()
	d, err := f.Load()
	require.NoError(t, err)
	person, _ := d.Lookup("zoe@example.com")
	return person.Team
}

func TestEditWithinOneTickTakesEffectHoweverLateItIsLoaded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "people.csv")
		f, tick := Open(path), time.Now()
		for _, step := range []struct {
			team  string
			pause time.Duration
		}{{"Red", 0}, {"Tan", 0}, {"Sky", time.Hour}} {
			write(t, path, edit("Diseño", step.team))
			require.NoError(t, os.Chtimes(path, tick, tick))
			time.Sleep(step.pause)
			assert.Equal(t, step.team, teamOfZoe(t, f))
		}
		assert.True(t, f.settled, "by now a stat should be enough")
		write(t, path, edit("Diseño", "Ash"))
		assert.Equal(t, "Ash", teamOfZoe(t, f))
	})
}

func TestUnchangedContentIsTheSamePointerForEveryone(t *testing.T) {
	path := filepath.Join(t.TempDir(), "people.csv")
	write(t, path, plain)
	f := Open(path)
	first, err := f.Load()
	require.NoError(t, err)
	write(t, path, plain)
	var loaders sync.WaitGroup
	for range 8 {
		loaders.Go(func() {
			d, _ := f.Load()
			assert.Same(t, first, d)
		})
	}
	loaders.Wait()
}

func TestFaultNamesTheFileAndEndsWhenItIsMended(t *testing.T) {
	path := filepath.Join(t.TempDir(), "people.csv")
	f := Open(path)
	_, err := f.Load()
	require.ErrorIs(t, err, fs.ErrNotExist)

	write(t, path, plain+"zoe@example.com,,Legal,\n")
	for range 2 {
		_, err = f.Load()
		require.ErrorContains(t, err, path+": line 4")
	}

	write(t, path, plain)
	assert.Equal(t, "Diseño", teamOfZoe(t, f))
}

func TestFolderIsRefused(t *testing.T) {
	_, err := Open(t.TempDir()).Load()
	assert.ErrorContains(t, err, "not a plain file")
}

func TestFixedAndNilFilesNeedNoDisk(t *testing.T) {
	assert.Equal(t, "Diseño", teamOfZoe(t, Fixed(parse(t, plain))))
	d, err := (*File)(nil).Load()
	require.NoError(t, err)
	assert.Nil(t, d)
}
