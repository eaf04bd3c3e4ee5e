package main

import (
	"context"
	"fmt"
	"io/fs"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/mdl-lang/mdl/examples"
)

// A run is what one run of a program printed, and what it took.
type run struct {
	output    string
	seconds   float64 // of CPU time, user and system, over all threads
	megabytes float64 // at the peak; 0 where the system does not tell
	timedOut  bool
}

// once runs a program in the scratch folder.
func (b *bench) once(program string, args ...string) (run, error) {
	ctx, cancel := context.WithTimeout(context.Background(), b.limit)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = b.scratch
	out, err := cmd.CombinedOutput()
	if err != nil && ctx.Err() == nil {
		return run{}, fmt.Errorf("%s %s: %w\n%s", filepath.Base(program), strings.Join(args, " "), err, out)
	}
	state := cmd.ProcessState
	return run{string(out), (state.UserTime() + state.SystemTime()).Seconds(), peakMegabytes(state), ctx.Err() != nil}, nil
}

// best returns the fastest of several runs. A long run is not repeated.
func (b *bench) best(program string, args ...string) (best run, err error) {
	const long = 10 // seconds
	for round := 0; round == 0 || round < b.rounds && best.seconds < long; round++ {
		r, err := b.once(program, args...)
		if err != nil {
			return r, err
		}
		if round == 0 || r.seconds < best.seconds {
			best = r
		}
	}
	return best, nil
}

// lastNumber returns the number that ends the output, or NaN.
func (r run) lastNumber() float64 {
	words := strings.Fields(r.output)
	if len(words) > 0 {
		if v, err := strconv.ParseFloat(words[len(words)-1], 64); err == nil {
			return v
		}
	}
	return math.NaN()
}

// inputs returns the files that the user named, by their full paths, or else a copy of a built-in example.
func (b *bench) inputs(names []string, example string) ([]string, error) {
	if len(names) == 0 {
		text, err := fs.ReadFile(examples.FS(), example)
		if err != nil {
			return nil, err
		}
		name := filepath.Join(b.scratch, filepath.Base(example))
		return []string{name}, os.WriteFile(name, text, 0o600)
	}
	paths := make([]string, len(names))
	for i, name := range names {
		var err error
		if paths[i], err = filepath.Abs(name); err != nil {
			return nil, err
		}
	}
	return paths, nil
}
