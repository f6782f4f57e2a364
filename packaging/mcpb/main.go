// Command mcpb packs one built binary into an MCPB bundle, the zip that Claude Desktop installs by double click.
// GoReleaser runs it from the top of the repository, once for each target.
package main

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/analyticsmcp/analytics-mcp/vendors/all"
)

type options struct {
	binary, license, goos, version, out string
}

func main() {
	var o options
	flag.StringVar(&o.binary, "binary", "", "the built server")
	flag.StringVar(&o.license, "license", "LICENSE", "the license to include")
	flag.StringVar(&o.goos, "os", "", "the binary's GOOS")
	flag.StringVar(&o.version, "version", "", "the release's version, without a leading v")
	flag.StringVar(&o.out, "out", "", "the bundle to write")
	flag.Parse()
	if err := pack(o); err != nil {
		fmt.Fprintln(os.Stderr, "mcpb:", err)
		os.Exit(1)
	}
}

func pack(o options) error {
	if o.binary == "" || o.goos == "" || o.version == "" || o.out == "" {
		return errors.New("give -binary, -os, -version and -out")
	}
	manifest, err := newManifest(o.goos, o.version, all.Vendors())
	if err != nil {
		return err
	}
	description, err := json.MarshalIndent(manifest, "", "  ")
	if err != nil {
		return err
	}
	binary, err := os.ReadFile(o.binary)
	if err != nil {
		return err
	}
	license, err := os.ReadFile(o.license)
	if err != nil {
		return err
	}
	bundle, err := zipped(
		file{"manifest.json", 0o644, description},
		file{"LICENSE", 0o644, license},
		file{manifest.Server.EntryPoint, 0o755, binary},
	)
	if err != nil {
		return err
	}
	return os.WriteFile(o.out, bundle, 0o644)
}

type file struct {
	name    string
	mode    fs.FileMode
	content []byte
}

// zipped gives every file the same date, so that the same binary makes the same bundle.
func zipped(files ...file) ([]byte, error) {
	var b bytes.Buffer
	archive := zip.NewWriter(&b)
	for _, f := range files {
		header := &zip.FileHeader{Name: f.name, Method: zip.Deflate, Modified: time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)}
		header.SetMode(f.mode)
		w, err := archive.CreateHeader(header)
		if err != nil {
			return nil, err
		}
		if _, err := w.Write(f.content); err != nil {
			return nil, err
		}
	}
	err := archive.Close()
	return b.Bytes(), err
}
