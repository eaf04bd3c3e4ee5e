package main

import (
	"fmt"
	"math"
	"path/filepath"
	"strconv"
	"time"

	"github.com/spf13/cobra"
)

func (b *bench) searchCommand() *cobra.Command {
	var commands string
	var threads int
	cmd := &cobra.Command{Use: "search FILE...", Short: "Complete searches on one thread and on several",
		Long: "A folder stands for the models in it. Each is run, and then the commands of -e.", Args: cobra.MinimumNArgs(1),
		RunE: func(_ *cobra.Command, names []string) error { return b.searches(names, commands, threads) }}
	cmd.Flags().StringVarP(&commands, "execute", "e", "solve all using interval;", "the commands that search")
	cmd.Flags().IntVar(&threads, "threads", 2, "to compare with one")
	return cmd
}

// elapsed returns the run that took the least time by the clock, and that time.
func (b *bench) elapsed(args ...string) (best run, seconds float64, err error) {
	seconds = math.Inf(1)
	for range max(b.rounds, 1) {
		started := time.Now()
		r, err := b.once(b.mdl, args...)
		if err != nil {
			return r, 0, err
		}
		if own := time.Since(started).Seconds(); own < seconds {
			best, seconds = r, own
		}
		if r.timedOut {
			break
		}
	}
	return best, seconds, nil
}

// searches prints the times of each model, and the geometric mean of the speed-ups of those that take over a second.
func (b *bench) searches(names []string, commands string, threads int) error {
	files, err := b.inputs(models(names), "")
	if err != nil {
		return err
	}
	fmt.Printf("%-24s %9s %9s %9s %9s %9s\n", "model", "CPU, 1", "clock, 1", fmt.Sprint("CPU, ", threads), fmt.Sprint("clock, ", threads), "speed-up")
	long, logs := 0, 0.0
	for _, file := range files {
		var runs [2]run
		var seconds [2]float64
		for k, count := range [2]int{1, threads} {
			if runs[k], seconds[k], err = b.elapsed("run", "--threads", strconv.Itoa(count), file, "-e", commands); err != nil {
				return err
			}
		}
		remark := ""
		switch {
		case runs[0].timedOut || runs[1].timedOut:
			remark = " stopped"
		case runs[0].output != runs[1].output:
			remark = " the reports differ"
		case seconds[0] > 1:
			long, logs = long+1, logs+math.Log(seconds[0]/seconds[1])
		}
		fmt.Printf("%-24s %9.3f %9.3f %9.3f %9.3f %9.2f%s\n", filepath.Base(file), runs[0].seconds, seconds[0], runs[1].seconds, seconds[1], seconds[0]/seconds[1], remark)
	}
	if long > 0 {
		fmt.Printf("\nOn the %d searches of over a second, %d threads are %.2f times as fast as one.\n", long, threads, math.Exp(logs/float64(long)))
	}
	return nil
}
