package sim

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"sync"
	"time"
)

const (
	maxBodyBytes = 8 << 20
	maxLogged    = 100_000
)

// Request is one request that reached a vendor.
type Request struct {
	Vendor string
	Method string
	// Path is what follows the prefix of its site.
	Path   string
	Query  url.Values
	Header http.Header
	Body   []byte
	At     time.Time
	// Status is 0 until there is a reply, and stays 0 if the connection is dropped.
	Status int
	// FollowUp is true for a later page.
	FollowUp bool
	// Free is true for a request that the vendor's quota does not count.
	Free bool
}

// Reply is a vendor's answer.
type Reply struct {
	// Status is 200 if left out.
	Status int
	Header http.Header
	Body   []byte
	// Drop breaks the connection instead of answering.
	Drop bool
	// Cut breaks the connection after Body, which is then only the start of what was to come.
	Cut bool
	// Delay holds the reply back. Unlike a sleep in an interceptor, it ends when the caller gives up.
	Delay time.Duration
}

type interceptor = func(r Request, honest func() Reply) Reply

// Intercept puts f in front of every vendor; nil takes it away. Only a call of honest spends quota or writes a budget.
// No lock is held while f runs, so it may sleep.
func (s *Simulator) Intercept(f func(r Request, honest func() Reply) Reply) {
	s.interceptor.Store(&f)
}

// RoundTrip answers in process.
func (s *Simulator) RoundTrip(r *http.Request) (*http.Response, error) {
	reply, err := s.exchange(r)
	if err != nil {
		return nil, err
	}
	body := io.Reader(bytes.NewReader(reply.Body))
	length := int64(len(reply.Body))
	if reply.Cut {
		body = io.MultiReader(body, broken{})
		length = -1
	}
	return &http.Response{
		Status:        fmt.Sprintf("%d %s", reply.Status, http.StatusText(reply.Status)),
		StatusCode:    reply.Status,
		Proto:         "HTTP/1.1",
		ProtoMajor:    1,
		ProtoMinor:    1,
		Header:        reply.Header,
		Body:          io.NopCloser(body),
		ContentLength: length,
		Request:       r,
	}, nil
}

type broken struct{}

func (broken) Read([]byte) (int, error) { return 0, io.ErrUnexpectedEOF }

// ServeHTTP answers for every vendor on one server.
func (s *Simulator) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	reply, err := s.exchange(r)
	if err != nil {
		panic(http.ErrAbortHandler)
	}
	maps.Copy(w.Header(), reply.Header)
	if reply.Cut {
		w.Header().Set("Content-Length", strconv.Itoa(len(reply.Body)+1))
	}
	w.WriteHeader(reply.Status)
	_, _ = w.Write(reply.Body) // It fails only if the client has gone.
}

// exchange returns an error where a real connection would break.
func (s *Simulator) exchange(r *http.Request) (Reply, error) {
	body, err := readBody(r)
	if r.Context().Err() != nil {
		err = r.Context().Err()
	}
	if err != nil {
		return Reply{}, err
	}
	request := Request{Method: r.Method, Path: r.URL.Path, Query: r.URL.Query(), Header: r.Header.Clone(), Body: body, At: s.options.Now()}
	honest := func() Reply {
		return Reply{Status: http.StatusNotFound, Header: http.Header{}, Body: []byte("no vendor has this path\n")}
	}
	if c := s.route(r, request); c != nil {
		request = c.Request
		honest = func() Reply { return c.serve() }
	}
	logged := s.log.add(request)

	var reply Reply
	if f := s.interceptor.Load(); f != nil && *f != nil {
		reply = (*f)(request, honest)
	} else {
		reply = honest()
	}
	if reply.Drop {
		if err := wait(r.Context(), reply.Delay); err != nil {
			return Reply{}, err
		}
		return Reply{}, io.ErrUnexpectedEOF
	}
	reply.Status = cmp.Or(reply.Status, http.StatusOK)
	reply.Header = canonical(reply.Header)
	s.log.finish(logged, reply.Status)
	return reply, wait(r.Context(), reply.Delay)
}

func readBody(r *http.Request) ([]byte, error) {
	if r.Body == nil {
		return nil, nil
	}
	defer func() { _ = r.Body.Close() }()
	return io.ReadAll(io.LimitReader(r.Body, maxBodyBytes))
}

// canonical respells a header's names as a trip over the wire would.
func canonical(header http.Header) http.Header {
	respelled := http.Header{}
	for name, values := range header {
		for _, value := range values {
			respelled.Add(name, value)
		}
	}
	return respelled
}

func wait(ctx context.Context, delay time.Duration) error {
	if delay > 0 {
		select {
		case <-time.After(delay):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

// Requests returns the last 100,000 requests to a vendor, or to all if vendor is "", oldest first.
func (s *Simulator) Requests(vendor string) []Request {
	s.log.mu.Lock()
	defer s.log.mu.Unlock()
	var requests []Request
	for _, r := range s.log.requests {
		if vendor == "" || r.Vendor == vendor {
			requests = append(requests, *r)
		}
	}
	return requests
}

type requestLog struct {
	mu       sync.Mutex
	requests []*Request
}

func (l *requestLog) add(r Request) *Request {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.requests) == maxLogged {
		l.requests = l.requests[1:]
	}
	l.requests = append(l.requests, &r)
	return &r
}

func (l *requestLog) finish(r *Request, status int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	r.Status = status
}
