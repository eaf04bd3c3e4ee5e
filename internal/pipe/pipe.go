// Package pipe calls functions that other programs compute. A program reads a line of numbers, separated by blanks, from
// its standard input, answers with a line of numbers on its standard output, and goes on so until its input ends.
package pipe

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"time"
)

// A Program is a set of running copies of one program. A call starts a copy only if all others are busy, so there are
// as many as there have been calls at once.
type Program struct {
	command func() (*exec.Cmd, error)

	mu   sync.Mutex
	idle []*process
}

// New returns a program that has not been started. The function prepares each copy, and leaves its streams unset.
func New(command func() (*exec.Cmd, error)) *Program { return &Program{command: command} }

// ErrSilent is the cause of an [Error] when a program does not answer in time.
var ErrSilent = errors.New("the program has not answered")

// An Error says why a call has failed. The copy of the program has been ended.
type Error struct {
	Err    error
	Output string // the last few lines that it printed, on either stream
}

func (e *Error) Error() string { return e.Err.Error() }

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// Call sends the arguments and fills results. Numbers in the answer are separated by blanks or commas; "nan" stands for
// one that is undefined, or alone for all. If patience is positive, it waits no longer than that.
// The error is that of ctx, or an [*Error]. Any number of goroutines may call at once.
func (p *Program) Call(ctx context.Context, results, args []float64, patience time.Duration) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	proc, err := p.take()
	if err != nil {
		return &Error{Err: fmt.Errorf("the program cannot be started: %w", err)}
	}
	line, err := proc.exchange(ctx, format(args), patience)
	if err == nil {
		err = parse(results, line)
	}
	if err == nil {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.idle = append(p.idle, proc)
		return nil
	}
	if errors.Is(err, errEnded) {
		err = fmt.Errorf("%w (%s)", err, proc.end(grace))
	} else if proc.end(0); ctx.Err() != nil {
		return ctx.Err()
	}
	return &Error{Err: err, Output: proc.printed.lastLines()}
}

func (p *Program) take() (*process, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if n := len(p.idle); n > 0 {
		proc := p.idle[n-1]
		p.idle = p.idle[:n-1]
		return proc, nil
	}
	cmd, err := p.command()
	if err != nil {
		return nil, err
	}
	return start(cmd)
}

// Close ends the input of each copy, and kills what has not ended soon after. No call may be under way.
// A later call starts the program again.
func (p *Program) Close() {
	var all sync.WaitGroup
	for _, proc := range p.idle {
		all.Go(func() { proc.end(grace) })
	}
	all.Wait()
	p.idle = nil
}

// format gives each number the digits that it needs to be read back exactly.
func format(args []float64) (line []byte) {
	for k, a := range args {
		if k > 0 {
			line = append(line, ' ')
		}
		line = strconv.AppendFloat(line, a, 'g', -1, 64)
	}
	return append(line, '\n')
}

func parse(results []float64, line string) error {
	words := strings.Fields(strings.ReplaceAll(line, ",", " "))
	values := make([]float64, len(words))
	for k, word := range words {
		var err error
		if strings.EqualFold(strings.TrimLeft(word, "+-"), "nan") { // C prints its sign
			values[k] = math.NaN()
		} else if values[k], err = strconv.ParseFloat(word, 64); errors.Is(err, strconv.ErrSyntax) {
			return fmt.Errorf("the answer holds %.40q, which is not a number", word)
		}
	}
	if len(values) != len(results) && (len(values) != 1 || !math.IsNaN(values[0])) {
		return fmt.Errorf("the count of numbers in the answer is %d, and should be %d", len(values), len(results))
	}
	for k := range results {
		results[k] = values[k%len(values)]
	}
	return nil
}
