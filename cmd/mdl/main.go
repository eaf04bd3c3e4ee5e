// Mdl runs models written in the mdl language, and AMPL and MathProg files. See "mdl help".
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/mdl-lang/mdl/eval"
)

const version = "0.1.0"

// The exit statuses.
const (
	exitFinished    = 0 // whatever the solver found
	exitFault       = 1 // in the model, its data or a command
	exitWrongCall   = 2
	exitInterrupted = 130
)

func main() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(150) // most of what a model allocates stays in use, so collecting often finds little
	}
	os.Exit(execute(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// A runError comes from running a model. Any other error is a wrong call.
type runError struct{ error }

func (e runError) Unwrap() error { return e.error }

func execute(args []string, stdin *os.File, stdout io.Writer, stderr *os.File) int {
	c := &call{stdin: stdin, stdout: stdout, stderr: stderr}
	root := c.commands()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	var err error
	if at := slices.Index(args, "-AMPL"); at > 0 { // no flag parser knows that form
		err = c.solveStub(slices.Delete(slices.Clone(args), at, at+1))
	} else {
		err = root.Execute()
	}
	switch _, ran := errors.AsType[runError](err); {
	case err == nil || errors.Is(err, eval.ErrQuit):
		return exitFinished
	case !ran:
		fmt.Fprintf(stderr, "mdl: %v\nSee: mdl help\n", err)
		return exitWrongCall
	}
	c.report(err)
	if errors.Is(err, context.Canceled) {
		return exitInterrupted
	}
	return exitFault
}

func (c *call) report(err error) {
	if c.json {
		c.reportJSON(err)
	}
	switch {
	case errors.Is(err, context.Canceled):
		fmt.Fprintln(c.stderr, "interrupted")
	case errors.Is(err, context.DeadlineExceeded):
		fmt.Fprintf(c.stderr, "stopped: the time limit of %v is over\n", time.Duration(c.timeLimit*float64(time.Second)))
	default:
		fmt.Fprintln(c.stderr, err)
	}
}

func (c *call) commands() *cobra.Command {
	root := &cobra.Command{
		Use:   "mdl [FILE...]",
		Short: "A modelling language with its own solvers",
		Long: "mdl runs models in its own language, and AMPL and MathProg files.\n" +
			"With files, it is \"mdl solve\". Without, it opens a prompt, or runs what is piped into it.\n" +
			"\"mdl STUB -AMPL\" acts as a solver for AMPL, Pyomo and JuMP.",
		Version:       version, // Pyomo asks a solver for it with -v
		Args:          cobra.ArbitraryArgs,
		SilenceErrors: true, SilenceUsage: true,
		CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true},
		PersistentPreRunE: func(*cobra.Command, []string) error { return c.checkFlags() },
		RunE: func(_ *cobra.Command, names []string) error {
			c.interactive = c.interactive || len(names) == 0 && len(c.texts) == 0
			return c.run(names, len(names) > 0)
		},
	}
	flags := root.PersistentFlags()
	flags.BoolVarP(&c.quiet, "quiet", "q", false, "print no reports of solves, notes or progress")
	flags.BoolVar(&c.json, "json", false, "print each result as one JSON object on a line")
	flags.Uint64Var(&c.seed, "seed", 0, "the seed of all random numbers")
	flags.IntVar(&c.threads, "threads", 0, "the number of threads (default: all cores)")
	flags.Float64Var(&c.timeLimit, "time-limit", 0, "seconds after which solvers stop with what they have, and soon after the run")
	flags.Uint32Var(&c.memoryLimit, "memory-limit", 0, "megabytes of data at which a run stops (default: 3/4 of the memory)")
	flags.BoolVar(&c.sandbox, "sandbox", false, "run no programs, and use no files outside the model's folder")

	run := &cobra.Command{Use: "run FILE...", Short: "Read the files in order, and then run each -e text",
		RunE: func(_ *cobra.Command, names []string) error { return c.run(names, false) }}
	solve := &cobra.Command{Use: "solve FILE...", Short: "Run the files, and solve and report if they did not", Args: cobra.MinimumNArgs(1),
		RunE: func(_ *cobra.Command, names []string) error { return c.run(names, true) }}
	for _, cmd := range []*cobra.Command{root, run, solve} {
		cmd.Flags().StringArrayVarP(&c.texts, "execute", "e", nil, "commands to run after the files; may be repeated")
		cmd.Flags().BoolVarP(&c.interactive, "interactive", "i", false, "then open the prompt")
	}
	root.AddCommand(run, solve, c.formatCommand(), c.exampleCommand(),
		&cobra.Command{Use: "check FILE...", Short: "Report every error that can be found without solving", Args: cobra.MinimumNArgs(1),
			RunE: func(_ *cobra.Command, names []string) error { return c.check(names) }},
		&cobra.Command{Use: "convert IN... OUT", Short: "Write a model as a .nl, .mps, .mps.gz, .lp or .mdl file", Args: cobra.MinimumNArgs(2),
			RunE: func(_ *cobra.Command, names []string) error {
				return c.convert(names[:len(names)-1], names[len(names)-1])
			}},
		&cobra.Command{Use: "version", Short: "Print the version", Args: cobra.NoArgs,
			Run: func(*cobra.Command, []string) { fmt.Fprintln(c.stdout, "mdl", version) }})
	return root
}
