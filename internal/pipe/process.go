package pipe

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"
	"time"
)

// A process is one running copy of a program.
type process struct {
	cmd           *exec.Cmd
	input, output *os.File
	lines         *bufio.Scanner
	printed       tail
	exited        chan struct{}
	kill          func()
}

const (
	grace       = 500 * time.Millisecond // for a program to end by itself
	longestLine = 16 << 20
)

var errEnded = errors.New("the program has ended")

// start gives the program pipes of our own, since those of exec.Cmd close when it exits, perhaps with an answer unread.
func start(cmd *exec.Cmd) (*process, error) {
	theirInput, input, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	output, theirOutput, err := os.Pipe()
	if err != nil {
		return nil, errors.Join(err, theirInput.Close(), input.Close())
	}
	p := &process{cmd: cmd, input: input, output: output, exited: make(chan struct{})}
	cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = theirInput, theirOutput, &p.printed, grace/5
	g, err := startInGroup(cmd)
	if _, _ = theirInput.Close(), theirOutput.Close(); err != nil { // the program has its own
		return nil, errors.Join(err, input.Close(), output.Close())
	}
	p.kill = sync.OnceFunc(g.kill)
	p.lines = bufio.NewScanner(io.TeeReader(output, &p.printed))
	p.lines.Buffer(nil, longestLine)
	p.lines.Split(oneLine)
	go func() {
		_ = cmd.Wait() // ProcessState tells
		close(p.exited)
	}()
	return p, nil
}

var errSurplus = errors.New("the answer has more than one line")

// oneLine skips empty lines. It refuses what follows an answer, since it would be taken for the answer to the next call.
func oneLine(data []byte, atEOF bool) (advance int, line []byte, err error) {
	text := bytes.TrimLeft(data, " \t\r\n")
	advance, line, err = bufio.ScanLines(text, atEOF)
	if len(bytes.TrimSpace(text[advance:])) > 0 && advance > 0 {
		return 0, nil, errSurplus
	}
	return len(data) - len(text) + advance, line, err
}

// exchange sends a line, and returns the next that is not empty.
func (p *process) exchange(ctx context.Context, question []byte, patience time.Duration) (string, error) {
	if patience > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, patience)
		defer cancel()
	}
	disarm := context.AfterFunc(ctx, func() { p.kill(); _, _ = p.input.Close(), p.output.Close() })
	_, _ = p.input.Write(question) // if the program has gone, reading tells more
	answered := p.lines.Scan()
	switch err := p.lines.Err(); {
	case !disarm():
		return "", fmt.Errorf("%w within %v", ErrSilent, patience)
	case answered:
		return p.lines.Text(), nil
	case errors.Is(err, bufio.ErrTooLong):
		return "", errors.New("the line of the answer does not end")
	case err != nil:
		return "", err
	}
	return "", errEnded
}

// end closes the input, waits so long for the program to end, kills what is left of it, and describes how it ended.
func (p *process) end(wait time.Duration) string {
	_ = p.input.Close() // it may be closed already
	select {
	case <-p.exited:
	case <-time.After(wait):
	}
	p.kill()
	_ = p.cmd.Process.Kill() // in case it has left the group
	<-p.exited
	_ = p.output.Close()
	return p.cmd.ProcessState.String()
}

// A tail keeps the end of what is written to it.
type tail struct {
	mu   sync.Mutex
	text []byte
}

const tailBytes, tailLines = 600, 5

func (t *tail) Write(data []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.text = append(t.text, data...); len(t.text) > 4*tailBytes {
		t.text = append(t.text[:0], t.text[len(t.text)-tailBytes:]...)
	}
	return len(data), nil
}

func (t *tail) lastLines() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	text := strings.ToValidUTF8(string(t.text[max(0, len(t.text)-tailBytes):]), "?")
	lines := strings.Split(strings.TrimSpace(text), "\n")
	return strings.Join(lines[max(0, len(lines)-tailLines):], "\n")
}
