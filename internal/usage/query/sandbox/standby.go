package sandbox

import (
	"encoding/gob"
	"io"
	"os/exec"
	"sync"
	"time"
)

// standbyFor is how long a standby child waits for a job.
const standbyFor = 30 * time.Second

// process is a child that has been started. Its input stays open until it has been waited for,
// so the end of that input tells it that we are gone.
type process struct {
	*exec.Cmd
	in      io.Closer
	jobs    *gob.Encoder
	replies *gob.Decoder
}

func start() (*process, error) {
	cmd, err := self(childArgument)
	if err != nil {
		return nil, err
	}
	cmd.Env = []string{}
	in, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	out, err := cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	return &process{cmd, in, gob.NewEncoder(in), gob.NewDecoder(out)}, cmd.Start()
}

func (p *process) kill() { _ = p.Process.Kill() } // it fails only if the child has ended

func (p *process) discard() {
	_ = p.in.Close() // a child without a job ends with its input
	_ = p.Wait()
}

// standby holds a child that is started ahead of its job, as starting takes longer than most statements,
// and one query tends to follow another. It still does only one job.
type standby struct {
	mu     sync.Mutex
	child  *process
	expiry *time.Timer
}

// assign returns a child that has been sent the job: the standby, if there is one and it is alive.
func (s *standby) assign(j job) (*process, error) {
	if child := s.take(); child != nil {
		if child.jobs.Encode(j) == nil {
			return child, nil
		}
		child.discard()
	}
	child, err := start()
	if err == nil {
		_ = child.jobs.Encode(j) // if the child has ended, waiting for it says why
	}
	return child, err
}

func (s *standby) take() *process {
	s.mu.Lock()
	defer s.mu.Unlock()
	child := s.child
	s.child = nil
	if child != nil {
		s.expiry.Stop()
	}
	return child
}

// replace starts a standby unless there is one. If that fails, the next job tries for itself.
func (s *standby) replace() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.child != nil {
		return
	}
	if child, err := start(); err == nil {
		s.child = child
		s.expiry = time.AfterFunc(standbyFor, s.dismiss)
	}
}

func (s *standby) dismiss() {
	if child := s.take(); child != nil {
		child.discard()
	}
}
