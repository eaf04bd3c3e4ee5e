package main

import (
	_ "embed"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
)

//go:embed banded.mdl
var bandedModel []byte

func (b *bench) bandedCommand() *cobra.Command {
	return &cobra.Command{Use: "banded", Short: "How the barrier method scales on a banded problem, and a warm re-solve beside Ipopt's cold one",
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			file := filepath.Join(b.scratch, "banded.mdl")
			if err := os.WriteFile(file, bandedModel, 0o600); err != nil {
				return err
			}
			if err := b.scaling(file); err != nil {
				return err
			}
			return b.warm(file)
		}}
}

// solveBanded runs commands on the banded model, and demands that the last solve has succeeded.
func (b *bench) solveBanded(file, commands string) (run, error) {
	r, err := b.best(b.mdl, "run", "--quiet", "--threads", "1", file, "-e", commands+" print solve_result;")
	if err == nil && strings.TrimSpace(r.output) != "solved" {
		err = fmt.Errorf("%s: %s", commands, r.output)
	}
	return r, err
}

func (b *bench) scaling(file string) error {
	var before run
	fmt.Println("variables  seconds     MB  growth of both")
	for _, n := range []int{1000, 10_000, 100_000} {
		r, err := b.solveBanded(file, fmt.Sprintf("let n := %d; solve;", n))
		if err != nil {
			return err
		}
		if fmt.Printf("%9d %8.3f %6.0f", 2*n, r.seconds, r.megabytes); before.seconds > 0 {
			fmt.Printf(" %6.1f %6.1f", r.seconds/before.seconds, r.megabytes/before.megabytes)
		}
		fmt.Println()
		before = r
	}
	return nil
}

// warm times a script that changes a parameter by 1 % and solves again, so it includes rebuilding the problem.
func (b *bench) warm(file string) error {
	const solves = 2000
	r, err := b.solveBanded(file, fmt.Sprintf("for {k in 1..%d} { let target := 1 + (k mod 2)/100; solve; }", solves))
	if err != nil {
		return err
	}
	stub, err := b.convert([]string{file}, "banded.nl")
	if err != nil {
		return err
	}
	cold := 0.0
	for round := range max(b.rounds, 1) {
		peer, err := b.once("ipopt", stub, "-AMPL") // it ends its output with the CPU seconds of the solve alone
		if err != nil {
			return err
		}
		if round == 0 || peer.lastNumber() < cold {
			cold = peer.lastNumber()
		}
	}
	each := r.seconds / solves
	fmt.Printf("\n10 variables: a warm re-solve takes %.0f us, and Ipopt's cold solve %.0f us: 1/%.0f of that\n", 1e6*each, 1e6*cold, cold/each)
	return nil
}
