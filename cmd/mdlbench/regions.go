package main

import (
	"embed"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mdl-lang/mdl/examples"
)

//go:embed studies
var studies embed.FS

// sample runs a sample command on a model, and returns its evaluations. It must find all its points.
func (b *bench) sample(model string, points int, how string) (evaluations float64, r run, err error) {
	file := filepath.Join(b.scratch, "sample.mdl")
	if err := os.WriteFile(file, []byte(model), 0o600); err != nil {
		return 0, r, err
	}
	r, err = b.best(b.mdl, "run", "--quiet", file, "-e", fmt.Sprintf("sample %d using %s; print solve_result, _evaluations;", points, how))
	if err == nil && !r.timedOut && !strings.HasPrefix(r.output, "solved ") {
		err = fmt.Errorf("sample using %s: %s", how, r.output)
	}
	return r.lastNumber(), r, err
}

func (b *bench) regionsCommand() *cobra.Command {
	const approximator = "regions/approximator.mdl"
	rows := []struct {
		study   int
		folder  fs.FS
		file    string
		points  int
		passes  string // none for the simultaneous method
		inPaper int    // Table 4
	}{
		{1, studies, "studies/affine.mdl", 7000, "", 37_540_000},
		{1, studies, "studies/affine.mdl", 7000, "f", 171_000},
		{1, studies, "studies/affine.mdl", 7000, "b", 301_000},
		{2, studies, "studies/batches.mdl", 3500, "", 2_881_000},
		{2, studies, "studies/batches.mdl", 3500, "b", 391_000},
		{3, studies, "studies/tableting.mdl", 3500, "", 8_430_000},
		{3, studies, "studies/tableting.mdl", 3500, "bf", 222_000},
		{4, examples.FS(), approximator, 15000, "", 198_000},
		{4, examples.FS(), approximator, 15000, "b", 145_000},
	}
	return &cobra.Command{Use: "regions", Short: "The evaluations of sample, beside Table 4 of Mowbray, Shah and Chachuat", Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			fmt.Println("study  method             the paper       mdl  of the paper  acceptance  seconds    MB")
			for _, row := range rows {
				text, err := fs.ReadFile(row.folder, row.file)
				if err != nil {
					return err
				}
				model, _, _ := strings.Cut(string(text), "\nsample ") // an example goes on with its script
				variants := []string{"lean", "published"}
				if row.passes == "" {
					variants = []string{"simultaneous"}
				}
				for _, variant := range variants {
					how := variant
					if row.passes != "" {
						how = fmt.Sprintf("decomposition with passes = %q, variant = %q", row.passes, variant)
					}
					n, r, err := b.sample(model, row.points, how)
					if err != nil {
						return err
					}
					fmt.Printf("%5d  %-12s %-4s %10d %9.0f %11.1f %% %9.2f %% %8.1f %5.0f\n", row.study, variant, row.passes,
						row.inPaper, n, 100*n/float64(row.inPaper), 100*float64(row.points)/n, r.seconds, r.megabytes)
				}
			}
			return nil
		}}
}

// chainModel has units of two variables, each of which lets about half of its box through.
func chainModel(units int) string {
	return "param y0 := 0;\n" + repeated(units, `unit Step%[1]d {
    var a%[1]d in [-1, 1]; var b%[1]d in [-1, 1];
    var y%[1]d = 0.7*sin(y%[2]d) + a%[1]d + 0.5*b%[1]d^2*cos(y%[2]d);
    Band%[1]d: y%[1]d^2 + 0.3*(b%[1]d - y%[2]d)^2 <= 0.45;
}
`)
}

func (b *bench) chainCommand() *cobra.Command {
	const points = 1000
	return &cobra.Command{Use: "chain", Short: "How the evaluations of sample grow along a chain of units", Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			fmt.Println("units  simultaneous  seconds    MB  decomposition  seconds    MB")
			for _, units := range []int{2, 3, 5, 8, 12, 16, 20} {
				fmt.Printf("%5d", units)
				for k, method := range []string{"simultaneous", "decomposition"} {
					n, r, err := b.sample(chainModel(units), points, method)
					if err != nil {
						return err
					}
					fmt.Printf(" %*.0f %8.1f %5.0f", 13+k, n, r.seconds, r.megabytes)
				}
				fmt.Println()
			}
			return nil
		}}
}
