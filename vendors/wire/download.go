package wire

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"
)

// A row is one person's day, of a few kilobytes. 28 days of 50,000 people are about 4 GB.
const (
	maxRowBytes      = 1 << 20
	maxDownloadBytes = 8 << 30
)

var errChanged = errors.New("a report changed between two tries to download it")

// downloads stands in for an endpoint. Each download counts as a free page of a limit of its own, so a session
// retries it and heeds its 429s, and charges the vendor's API nothing.
var downloads = &Endpoint{
	Name:      "download",
	RateLimit: &RateLimit{Name: "downloads", Requests: 600, Per: time.Minute, Block: 10 * time.Second, FreePages: true},
}

// download is a file of rows, and how far it has been read.
type download struct {
	link *url.URL
	add  func(row []byte) error
	// A retry passes over the rows that were added, once their hash shows them to be the same.
	seed  maphash.Seed
	added int
	sum   uint64
}

// Link is an address that a report may be downloaded from.
type Link struct{ url *url.URL }

// CheckLink accepts a vendor's link if it is https to one of hosts, where * stands for any text.
// A link may be signed, so no error repeats more of it than its host.
func (c *Client) CheckLink(link string, hosts []string) (Link, error) {
	u, err := url.Parse(link)
	if err != nil {
		return Link{}, c.Garbled(errors.New("one of its download links is no URL"))
	}
	if !c.mayDownload(u, hosts) {
		return Link{}, c.Garbled(fmt.Errorf("it links to %s://%s, and reports are downloaded only over https from %s",
			u.Scheme, u.Host, strings.Join(hosts, " or ")))
	}
	return Link{u}, nil
}

// Download passes each row of the file behind a link to add, decoded as a Row. The file is NDJSON or a JSON array,
// gzipped or not, and is never held whole. The request carries no secret.
func Download[Row any](ctx context.Context, s Sender, link Link, add func(Row) error) error {
	d := &download{link: link.url, seed: maphash.MakeSeed(), add: func(raw []byte) error {
		var row Row
		if err := json.Unmarshal(raw, &row); err != nil {
			return err
		}
		return add(row)
	}}
	return s.Send(ctx, Request{Endpoint: downloads, FollowUp: true, download: d}, func(Reply) error { return nil })
}

func (c *Client) mayDownload(u *url.URL, hosts []string) bool {
	if base, err := url.Parse(c.URL); err == nil && onLoopback(base) && onLoopback(u) {
		return Trustworthy(u)
	}
	return u.Scheme == "https" && slices.ContainsFunc(hosts, func(pattern string) bool {
		matches, _ := path.Match(pattern, strings.TrimSuffix(strings.ToLower(u.Host), ":443")) // a bad pattern matches nothing
		return matches
	})
}

// stream is Send for a download. It may take long, but not fall silent.
func (c *Client) stream(ctx context.Context, transport http.RoundTripper, d *download) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(requestTimeout, func() { cancel(errSilent) })
	defer silence.Stop()
	request := &http.Request{Method: http.MethodGet, URL: d.link, Header: http.Header{}}
	response, err := c.roundTrip(transport, request.WithContext(ctx))
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		return c.downloadRefused(d.link.Host, response)
	}

	body := &watchedReader{Reader: response.Body}
	err = d.read(body, func() { silence.Reset(requestTimeout) })
	switch {
	case err == nil:
		return nil
	case body.err != nil:
		return c.interrupted(ctx, body.err)
	default:
		return c.Garbled(err)
	}
}

// downloadRefused leaves out the reply's body, which may repeat the link's signature.
func (c *Client) downloadRefused(host string, response *http.Response) *Error {
	status := response.StatusCode
	switch {
	case status == http.StatusTooManyRequests:
		err := c.errorf(Throttled, "is limiting downloads from %s (429)", host)
		err.RetryAfter = retryAfter(response.Header, downloads.RateLimit.Block)
		return err
	case status >= 500 || status == http.StatusRequestTimeout:
		return c.errorf(Outage, "is failing to serve a report from %s (%d)", host, status)
	default:
		return c.errorf(Refused, "gave a link that %s refused (%d); ask again for a fresh one, and check that your network allows that host", host, status)
	}
}

func (d *download) read(body io.Reader, progress func()) error {
	var hash maphash.Hash
	hash.SetSeed(d.seed)
	rows := 0
	err := eachRow(body, func(row []byte) error {
		progress()
		_, _ = hash.Write(row) // it never fails
		rows++
		switch {
		case rows > maxRows:
			return fmt.Errorf("a report runs past the limit of %d rows", maxRows)
		case rows == d.added && hash.Sum64() != d.sum:
			return errChanged
		case rows <= d.added:
			return nil
		}
		d.added = rows
		d.sum = hash.Sum64()
		return d.add(row)
	})
	if err == nil && rows < d.added {
		return errChanged
	}
	return err
}

const gzipMagic = "\x1f\x8b"

// eachRow reads objects that follow each other or fill an array.
func eachRow(body io.Reader, visit func(row []byte) error) error {
	text := bufio.NewReader(body)
	if start, _ := text.Peek(len(gzipMagic)); string(start) == gzipMagic { // a failure to read comes again below
		unzipped, err := gzip.NewReader(text)
		if err != nil {
			return err
		}
		text = bufio.NewReader(unzipped)
	}
	if start, _ := text.Peek(len(byteOrderMark)); string(start) == byteOrderMark {
		_, _ = text.Discard(len(byteOrderMark))
	}
	start, _ := text.Peek(64)
	inArray := bytes.HasPrefix(bytes.TrimSpace(start), []byte("["))

	// The decoder buffers a whole row, so it is given room for one at a time.
	room := &io.LimitedReader{R: text, N: maxRowBytes}
	decoder := json.NewDecoder(room)
	if inArray {
		_, _ = decoder.Token() // the bracket
	}
	var row json.RawMessage
	for {
		err := decodeRow(decoder, &row, inArray)
		switch {
		case err != nil && room.N <= 0:
			return fmt.Errorf("a row of a report is over the limit of %d MiB", maxRowBytes>>20)
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case row[0] != '{':
			return errors.New("a report holds something else in place of a row")
		case decoder.InputOffset() > maxDownloadBytes:
			return fmt.Errorf("a report is over the limit of %d GiB", maxDownloadBytes>>30)
		}
		if err := visit(row); err != nil {
			return err
		}
		room.N = maxRowBytes
	}
}

// decodeRow returns io.EOF only at the proper end of the file.
func decodeRow(decoder *json.Decoder, row *json.RawMessage, inArray bool) error {
	if !inArray {
		return decoder.Decode(row)
	}
	if decoder.More() {
		if err := decoder.Decode(row); !errors.Is(err, io.EOF) {
			return err
		}
	} else if end, _ := decoder.Token(); end == json.Delim(']') {
		if _, err := decoder.Token(); err != nil {
			return err
		}
	}
	return errors.New("a report's list does not end where the file does")
}

// watchedReader remembers a failure of the connection, to tell it from a fault in what was sent.
type watchedReader struct {
	io.Reader
	err error
}

func (w *watchedReader) Read(p []byte) (int, error) {
	if w.err != nil {
		return 0, w.err
	}
	n, err := w.Reader.Read(p)
	if !errors.Is(err, io.EOF) {
		w.err = err
	}
	return n, err
}
