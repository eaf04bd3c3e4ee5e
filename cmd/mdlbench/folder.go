package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// A contestant is a program that solves a model file.
type contestant struct {
	name    string
	command func(file string) []string
	solved  func(output string) bool
	startUp []string // a call that does nothing
}

func saysAny(phrases ...string) func(string) bool {
	return func(output string) bool {
		return slices.ContainsFunc(phrases, func(phrase string) bool { return strings.Contains(output, phrase) })
	}
}

func (b *bench) own() contestant {
	return contestant{"mdl", func(file string) []string {
		return []string{b.mdl, "solve", "--quiet", "--threads", "1", file, "-e", "print '@', solve_result, '@';"}
	}, saysAny("@ solved @", "@ infeasible @", "@ unbounded @"), []string{b.mdl, "version"}}
}

func (b *bench) linearCommand() *cobra.Command {
	var integer bool
	cmd := &cobra.Command{Use: "linear FILE...", Short: "Linear models beside glpsol and clp, or with --integer beside glpsol and cbc",
		Long: "A folder stands for the models in it. All programs read the MPS file that mdl writes.", Args: cobra.MinimumNArgs(1),
		RunE: func(_ *cobra.Command, names []string) error {
			glpsol := contestant{"glpsol", func(file string) []string { return []string{"glpsol", "--mipgap", "1e-4", "--freemps", file} },
				saysAny("OPTIMAL", "GAP TOLERANCE REACHED", "HAS NO ", "UNBOUNDED"), []string{"glpsol", "--version"}}
			coin := contestant{"clp", func(file string) []string { return []string{"clp", file, "-solve"} },
				saysAny("Optimal", "nfeasible", "nbounded"), []string{"clp", "-quit"}}
			if integer {
				coin.name, coin.startUp = "cbc", []string{"cbc", "-quit"}
				coin.command = func(file string) []string { return []string{"cbc", file, "-ratioGap", "1e-4", "-solve"} }
			}
			own := b.own() // like the peers, it is given the file and no commands
			own.command = func(file string) []string { return []string{b.mdl, "solve", "--threads", "1", file} }
			own.solved = saysAny(": optimal solution", ": feasible solution", ": infeasible", ": unbounded")
			return b.contest(names, "model.mps", own, glpsol, coin)
		}}
	cmd.Flags().BoolVar(&integer, "integer", false, "the models have integer variables")
	return cmd
}

func (b *bench) nonlinearCommand() *cobra.Command {
	return &cobra.Command{Use: "nonlinear FILE...", Short: "Nonlinear models beside ipopt",
		Long: "A folder stands for the models in it. Both programs read the .nl file that mdl writes.", Args: cobra.MinimumNArgs(1),
		RunE: func(_ *cobra.Command, names []string) error {
			ipopt := contestant{"ipopt", func(file string) []string { return []string{"ipopt", file, "-AMPL"} },
				saysAny("solved ", "Optimal Solution Found"), []string{"ipopt"}}
			return b.contest(names, "model.nl", b.own(), ipopt)
		}}
}

// models returns the named files, with each folder replaced by the models in it.
func models(names []string) (files []string) {
	for _, name := range names {
		entries, err := os.ReadDir(name)
		if err != nil {
			files = append(files, name)
		}
		for _, entry := range entries {
			if slices.Contains([]string{".mdl", ".mod", ".nl", ".mps", ".gz", ".lp"}, filepath.Ext(entry.Name())) {
				files = append(files, filepath.Join(name, entry.Name()))
			}
		}
	}
	return files
}

// startUp returns the median of many timings of a call that does nothing: its error would enter every result.
func (b *bench) startUp(c contestant) (float64, error) {
	seconds := make([]float64, 15)
	for k := range seconds {
		r, err := b.best(c.startUp[0], c.startUp[1:]...)
		if err != nil {
			return 0, err
		}
		seconds[k] = r.seconds
	}
	slices.Sort(seconds)
	return seconds[len(seconds)/2], nil
}

// contest times each program on each model, and prints the geometric means of the CPU times,
// less each program's start-up and shifted by 10 ms. A run that is stopped counts with the time that it took.
func (b *bench) contest(names []string, converted string, all ...contestant) error {
	const shift = 0.01
	files, err := b.inputs(models(names), "")
	if err != nil {
		return err
	}
	startUps, logs, solved := make([]float64, len(all)), make([]float64, len(all)), make([]int, len(all))
	fmt.Printf("%-24s", "model")
	for i, c := range all {
		if startUps[i], err = b.startUp(c); err != nil {
			return err
		}
		fmt.Printf(" %10s %5s ", c.name, "MB")
	}
	for _, file := range files {
		path, err := b.convert([]string{file}, converted)
		if err != nil {
			return err
		}
		fmt.Printf("\n%-24s", filepath.Base(file))
		for i, c := range all {
			command, mark := c.command(path), "?"
			r, err := b.best(command[0], command[1:]...)
			if err != nil {
				return err
			}
			if !r.timedOut && c.solved(r.output) {
				solved[i], mark = solved[i]+1, " "
			}
			seconds := max(0, r.seconds-startUps[i])
			logs[i] += math.Log(seconds + shift)
			fmt.Printf(" %10.3f %5.0f%s", seconds, r.megabytes, mark)
		}
	}
	fmt.Println("\n\n? marks a run without an answer")
	mean := func(i int) float64 { return math.Exp(logs[i]/float64(len(files))) - shift }
	for i, c := range all {
		fmt.Printf("%-7s answers %d of %d; mean %.4f s; mdl takes %.2f times that\n", c.name, solved[i], len(files), mean(i), mean(0)/mean(i))
	}
	return nil
}
