package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/stdlib/nl"
)

const columnExample = "equations/column.mdl"

func (b *bench) columnCommand() *cobra.Command {
	var seeds, starts int
	var stages []int
	cmd := &cobra.Command{Use: "column [FILE...]", Short: "All solutions by the manifold method, beside Ipopt from random starts",
		Long: "Without files it takes the column example, and also varies its number of stages.\n" +
			"The peer is an ipopt that answers \"ipopt STUB starts N\" with the mean CPU seconds of N uniform starts.",
		RunE: func(_ *cobra.Command, names []string) error {
			files, err := b.inputs(names, columnExample)
			if err == nil {
				err = b.seeds(files, seeds, starts)
			}
			if err == nil && len(names) == 0 {
				err = b.stages(files, stages)
			}
			return err
		}}
	cmd.Flags().IntVar(&seeds, "seeds", 20, "how many seeds to try")
	cmd.Flags().IntVar(&starts, "starts", 20, "how many of Ipopt's starts to time")
	cmd.Flags().IntSliceVar(&stages, "stages", []int{50, 100, 200, 300, 400, 500}, "the sizes of the example")
	return cmd
}

// allSolutions leaves the number of solutions at the end of the output.
func (b *bench) allSolutions(files []string, seed int, before string) (run, error) {
	return b.once(b.mdl, slices.Concat([]string{"run", "--quiet", "--seed", strconv.Itoa(seed)}, files,
		[]string{"-e", before + "solve all using manifold; print _npoints;"})...)
}

func (b *bench) seeds(files []string, seeds, starts int) error {
	var times []float64
	peak, found := 0.0, map[float64]int{}
	for seed := range max(seeds, 1) {
		r, err := b.allSolutions(files, seed+1, "")
		if err != nil {
			return err
		}
		times, peak = append(times, r.seconds), max(peak, r.megabytes)
		found[r.lastNumber()]++
	}
	slices.Sort(times)
	median := times[len(times)/2]
	fmt.Printf("mdl: median %.2f s, slowest %.2f s, at most %.0f MB\n", median, times[len(times)-1], peak)
	for solutions, count := range found {
		fmt.Printf("     %g solutions with %d of %d seeds\n", solutions, count, len(times))
	}
	stub, err := b.convert(files, "column.nl")
	if err != nil {
		return err
	}
	peer, err := b.once("ipopt", stub, "starts", strconv.Itoa(starts))
	if err != nil {
		return err
	}
	const needed = 200 // the rarest solution draws 0.5 % of the starts, by Table 1 of the method's paper
	each := peer.lastNumber()
	fmt.Printf("ipopt: %.3f s a start, so %.0f s for %d; mdl takes 1/%.0f of that\n", each, needed*each, needed, needed*each/median)
	return nil
}

func (b *bench) stages(files []string, sizes []int) error {
	fmt.Println("\nstages  seconds  ms/stage     MB  solutions")
	for _, n := range sizes {
		r, err := b.allSolutions(files, 1, fmt.Sprintf("let stages := %d; ", n))
		if err != nil {
			return err
		}
		fmt.Printf("%6d %8.2f %9.1f %6.0f %10g\n", n, r.seconds, 1000*r.seconds/float64(n), r.megabytes, r.lastNumber())
	}
	return nil
}

// convert writes the model to a file in the scratch folder, and returns its path.
func (b *bench) convert(files []string, name string) (string, error) {
	out := filepath.Join(b.scratch, name)
	_, err := b.once(b.mdl, slices.Concat([]string{"convert"}, files, []string{out})...)
	return out, err
}

func (b *bench) tapeCommand() *cobra.Command {
	return &cobra.Command{Use: "tape [FILE...]", Short: "Residuals and Jacobian on the tape and the batched tape, beside the AMPL Solver Library",
		Long: "Without files it takes the column example. A .nl file is used as it is.\n" +
			"The peer is an ipopt that answers \"ipopt STUB evaluate\" with the library's CPU seconds for one point.",
		RunE: func(_ *cobra.Command, names []string) error {
			files, err := b.inputs(names, columnExample)
			if err != nil {
				return err
			}
			stub := files[0]
			if filepath.Ext(stub) != ".nl" {
				if stub, err = b.convert(files, "model.nl"); err != nil {
					return err
				}
			}
			return b.tape(stub)
		}}
}

func (b *bench) tape(stub string) error {
	file, err := os.Open(stub)
	if err != nil {
		return err
	}
	defer file.Close() //nolint:errcheck // only read
	model, err := nl.Read(file)
	if err != nil {
		return err
	}
	peer, err := b.best("ipopt", stub, "evaluate")
	if err != nil {
		return err
	}
	p, rows := model.Problem, []factor.Row{}
	for _, c := range p.Constraints {
		rows = append(rows, c.Row)
	}
	tape := factor.Compile(p.Graph, rows, factor.TapeOptions{Jacobian: true})
	_, entries := tape.JacobianPattern()
	fmt.Printf("%d residuals, %d entries\nASL:          %7.1f us\n", len(rows), len(entries), 1e6*peer.lastNumber())
	for _, n := range []int{1, 200} {
		var x []float64
		for _, j := range tape.Inputs() {
			for k := range n {
				x = append(x, p.Vars[j].Start+1e-7*float64(k))
			}
		}
		e, values, jacobian := tape.NewEvaluator(nil), make([]float64, n*len(rows)), make([]float64, n*len(entries))
		label, evaluate := "batched tape:", func() { e.BatchJacobian(values, jacobian, x, n, n) }
		if n == 1 {
			label, evaluate = "tape:", func() { e.Jacobian(values, jacobian, x) }
		}
		seconds := b.timeOf(evaluate) / float64(n)
		fmt.Printf("%-13s %7.1f us a point, %.1f times as fast\n", label, 1e6*seconds, peer.lastNumber()/seconds)
	}
	return nil
}

// timeOf returns the mean seconds of a call, in the fastest of several rounds of half a second.
func (b *bench) timeOf(call func()) (best float64) {
	for round := range max(b.rounds, 1) {
		start, calls := time.Now(), 0
		for ; time.Since(start) < time.Second/2; calls++ {
			call()
		}
		if mean := time.Since(start).Seconds() / float64(calls); round == 0 || mean < best {
			best = mean
		}
	}
	return best
}
