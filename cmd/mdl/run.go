package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/mdl-lang/mdl/eval"
)

// A call is one use of the program, with its flags.
type call struct {
	stdin, stderr *os.File
	stdout        io.Writer

	texts                             []string
	interactive, quiet, sandbox, json bool
	seed                              uint64
	threads                           int
	memoryLimit                       uint32
	timeLimit                         float64
}

func (c *call) checkFlags() error {
	const year = 365 * 24 * 3600
	if c.threads < 0 || !(c.timeLimit >= 0) {
		return errors.New("--threads and --time-limit cannot be negative")
	}
	c.timeLimit = min(c.timeLimit, year)
	return nil
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

func readFile(name string) ([]byte, error) {
	data, err := os.ReadFile(name)
	if path, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("cannot read %s: %w", name, path.Err)
	}
	return data, err
}

// withSession reads the files, and calls do with them and a new session.
func (c *call) withSession(names []string, do func(*eval.Session, []eval.File) error) error {
	files := make([]eval.File, len(names))
	for i, name := range names {
		data, err := readFile(name)
		if err != nil {
			return err
		}
		files[i] = eval.File{Name: name, Data: data}
	}
	options := eval.Options{Stdout: c.stdout, Stderr: c.stderr, Access: eval.FullAccess(), Seed: c.seed, Threads: c.threads, Quiet: c.quiet, JSON: c.json}
	if c.sandbox {
		options.Access = eval.FolderAccess(filepath.Dir(append(names, ".")[0]))
	}
	if !c.quiet && isTerminal(c.stderr) {
		options.Progress = (&progress{out: c.stderr}).update
	}
	session := eval.NewSession(options)
	err := do(session, files)
	if closing := session.Close(); err == nil || errors.Is(err, eval.ErrQuit) {
		err = closing
	}
	if err != nil {
		return runError{err}
	}
	return nil
}

// limited calls do with a context that Ctrl-C ends. At the time limit solvers stop;
// the commands after them then have a moment to print what was found.
func (c *call) limited(session *eval.Session, do func(context.Context) error) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if c.timeLimit > 0 {
		const grace = 2 * time.Second
		deadline := time.Now().Add(time.Duration(c.timeLimit * float64(time.Second)))
		session.SetDeadline(deadline)
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, deadline.Add(grace))
		defer cancel()
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go c.watchMemory(ctx, cancel)
	err := do(ctx)
	if cause, ok := errors.AsType[memoryError](context.Cause(ctx)); ok && errors.Is(err, context.Canceled) {
		return cause
	}
	return err
}

func (c *call) run(names []string, solve bool) error {
	if len(names) == 0 && len(c.texts) == 0 && !c.interactive {
		return errors.New("run needs a file, or commands after -e")
	}
	return c.withSession(names, func(session *eval.Session, files []eval.File) error {
		err := c.limited(session, func(ctx context.Context) error {
			err := session.RunFiles(ctx, files...)
			if err == nil && solve {
				err = session.Finish(ctx)
			}
			for i := 0; err == nil && i < len(c.texts); i++ {
				err = session.RunFiles(ctx, eval.File{Name: "<-e>", Data: []byte(c.texts[i])})
			}
			return err
		})
		if !c.interactive || errors.Is(err, eval.ErrQuit) || err != nil && !isTerminal(c.stdin) {
			return err
		}
		if !isTerminal(c.stdin) {
			return c.runPiped(session)
		}
		if err != nil {
			c.report(err)
		}
		return c.repl(session)
	})
}

func (c *call) runPiped(session *eval.Session) error {
	data, err := io.ReadAll(c.stdin)
	if err != nil {
		return err
	}
	return c.limited(session, func(ctx context.Context) error { return session.RunFiles(ctx, eval.File{Name: "<stdin>", Data: data}) })
}

func (c *call) check(names []string) error {
	return c.withSession(names, func(session *eval.Session, files []eval.File) error {
		return c.limited(session, func(ctx context.Context) error { return session.Check(ctx, files...) })
	})
}

func (c *call) convert(names []string, out string) error {
	return c.withSession(names, func(session *eval.Session, files []eval.File) error {
		return c.limited(session, func(ctx context.Context) error { return session.Convert(ctx, out, files...) })
	})
}

// solveStub acts as a solver. Its options come from the environment, and then from the words after the stub.
func (c *call) solveStub(args []string) error {
	args = slices.DeleteFunc(args, func(arg string) bool { return arg == "-s" }) // it asks for what is done anyway
	if len(args) == 0 {
		return errors.New("-AMPL needs the name of a .nl file before it")
	}
	c.quiet = true // the caller prints the message
	options := os.Getenv("mdl_options") + " " + strings.Join(args[1:], " ")
	return c.withSession(nil, func(session *eval.Session, _ []eval.File) error {
		return c.limited(session, func(ctx context.Context) error { return session.SolveStub(ctx, args[0], options) })
	})
}
