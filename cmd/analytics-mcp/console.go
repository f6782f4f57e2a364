package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/analyticsmcp/analytics-mcp/tools"
)

// console is a command's standard streams.
type console struct {
	in       io.Reader
	out, err io.Writer
}

func isTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// interactive reports whether a person is there to be asked.
func (c console) interactive() bool { return isTerminal(c.in) && isTerminal(c.err) }

// tell writes to the person rather than to a pipe. If even that fails, there is nobody left to tell.
func (c console) tell(format string, args ...any) { _, _ = fmt.Fprintf(c.err, format, args...) }

func (c console) print(text string) error {
	_, err := fmt.Fprintln(c.out, strings.TrimRight(text, "\n"))
	return err
}

// ask takes only what is typed once the question is on the screen.
func (c console) ask(ctx context.Context, question tools.Question) (bool, error) {
	c.tell("%s\n\n", question.Text)
	if terminal, ok := c.in.(*os.File); ok {
		if err := discardInput(terminal); err != nil {
			return false, fmt.Errorf("the terminal cannot be asked: %w", err)
		}
	}
	c.tell("Apply? [y/N] ")
	line, err := await(ctx, func() (string, error) { return bufio.NewReader(c.in).ReadString('\n') })
	if errors.Is(err, errInterrupted) {
		return false, err
	}
	reply := strings.ToLower(strings.TrimSpace(line))
	return err == nil && (reply == "y" || reply == "yes"), nil
}

var errInterrupted = errors.New("interrupted; nothing was changed")

// await lets an interrupt end a read from the terminal.
func await(ctx context.Context, read func() (string, error)) (string, error) {
	var line string
	done := make(chan error, 1)
	go func() {
		var err error
		line, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return line, err
	case <-ctx.Done():
		return "", errInterrupted
	}
}
