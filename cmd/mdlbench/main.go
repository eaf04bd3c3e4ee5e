// Mdlbench measures mdl beside the peers on PATH, in one run. docs/performance.md has the method and the results.
package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"
)

// A bench holds what all measurements share.
type bench struct {
	mdl     string // the binary
	scratch string
	rounds  int
	limit   time.Duration
}

func main() {
	b := &bench{}
	root := &cobra.Command{Use: "mdlbench", Short: "Measure mdl beside its peers", SilenceUsage: true,
		PersistentPreRunE: func(*cobra.Command, []string) error { return b.prepare() }}
	root.PersistentFlags().StringVar(&b.mdl, "mdl", "", "the binary to measure (default: build it)")
	root.PersistentFlags().IntVar(&b.rounds, "rounds", 3, "runs of each program, of which the fastest counts")
	root.PersistentFlags().DurationVar(&b.limit, "limit", 2*time.Minute, "for one run")
	root.AddCommand(b.columnCommand(), b.tapeCommand(), b.translateCommand(), b.linearCommand(), b.nonlinearCommand(), b.bandedCommand(), b.growthCommand(), b.inverseCommand(), b.regionsCommand(), b.chainCommand(), b.searchCommand())
	err := root.Execute()
	if b.scratch != "" {
		err = errors.Join(err, os.RemoveAll(b.scratch))
	}
	if err != nil {
		os.Exit(1)
	}
}

func (b *bench) prepare() (err error) {
	if b.scratch, err = os.MkdirTemp("", "mdlbench"); err != nil {
		return err
	}
	if b.mdl != "" {
		b.mdl, err = filepath.Abs(b.mdl)
		return err
	}
	b.mdl = filepath.Join(b.scratch, "mdl")
	if out, err := exec.Command("go", "build", "-o", b.mdl, "github.com/mdl-lang/mdl/cmd/mdl").CombinedOutput(); err != nil {
		return fmt.Errorf("building mdl: %w\n%s", err, out)
	}
	return nil
}
