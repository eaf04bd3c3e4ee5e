package main

import (
	_ "embed"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"
)

//go:embed stock.mod
var stockModel []byte

func (b *bench) translateCommand() *cobra.Command {
	return &cobra.Command{Use: "translate [MODEL [DATA]]", Short: "Reading, building and writing a large linear model, beside glpsol",
		Long: "Without files it takes a model of its own, with a million nonzeros.", Args: cobra.MaximumNArgs(2),
		RunE: func(_ *cobra.Command, names []string) error {
			if len(names) == 0 {
				names = []string{filepath.Join(b.scratch, "stock.mod")}
				if err := os.WriteFile(names[0], stockModel, 0o600); err != nil {
					return err
				}
			}
			files, err := b.inputs(names, "")
			if err != nil {
				return err
			}
			return b.translate(files)
		}}
}

func (b *bench) translate(files []string) error {
	args := []string{"--check", "--wfreemps", "peer.mps", "--model", files[0]}
	if len(files) > 1 {
		args = append(args, "--data", files[1])
	}
	peer, err := b.best("glpsol", args...)
	if err != nil {
		return err
	}
	fmt.Printf("glpsol to .mps: %6.2f s %4.0f MB\n", peer.seconds, peer.megabytes)
	for _, format := range []string{".mps", ".nl"} {
		r, err := b.best(b.mdl, slices.Concat([]string{"convert"}, files, []string{"own" + format})...)
		if err != nil {
			return err
		}
		fmt.Printf("mdl to %-8s %6.2f s %4.0f MB: 1/%.1f of the time, %.2f of the memory\n",
			format+":", r.seconds, r.megabytes, peer.seconds/r.seconds, r.megabytes/peer.megabytes)
	}
	return nil
}
