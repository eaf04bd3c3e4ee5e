package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
)

// repeated returns the format with %[1]d for each of 1 to n, and %[2]d for the number before.
func repeated(n int, format string) string {
	var text strings.Builder
	for k := 1; k <= n; k++ {
		text.WriteString(strings.NewReplacer("%[1]d", fmt.Sprint(k), "%[2]d", fmt.Sprint(k-1)).Replace(format))
	}
	return text.String()
}

func (b *bench) growthCommand() *cobra.Command {
	inputs := []struct {
		name string
		size int
		text func(n int) string
	}{
		{"terms of a sum", 50_000, func(n int) string {
			return fmt.Sprintf("var x {1..%d} := 1; c: 0 %s <= 1; print c.body;", n, repeated(n, "+ 2*x[%[1]d]^2 "))
		}},
		{"columns of a table", 20_000, func(n int) string {
			return fmt.Sprintf("param p {1..10, 1..%d}; data; param p: %s := %s; print sum {j in 1..%[1]d} p[10,j];",
				n, repeated(n, "%[1]d "), repeated(10, "\n%[1]d "+strings.Repeat("2.5 ", n)))
		}},
		{"statements", 10_000, func(n int) string {
			return "var x0;" + repeated(n, "var x%[1]d >= 0; c%[1]d: x%[1]d + x%[2]d <= 1; let x%[1]d := 1;\n") + "print _ncons;"
		}},
		{"defined variables in a chain", 10_000, func(n int) string {
			return "var y0 := 1;" + repeated(n, "var y%[1]d = sin(y%[2]d) + 1;\n") + fmt.Sprintf("minimize f: y%d; gradient f;", n)
		}},
	}
	return &cobra.Command{Use: "growth", Short: "What ten times the input costs", Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			for _, input := range inputs {
				var runs [2]run
				for k, n := range []int{input.size, 10 * input.size} {
					file := filepath.Join(b.scratch, "growth.mdl")
					err := os.WriteFile(file, []byte(input.text(n)), 0o600)
					if err == nil {
						runs[k], err = b.best(b.mdl, "run", file)
					}
					if err != nil {
						return err
					}
				}
				fmt.Printf("%7d %-29s %5.2f s %4.0f MB; ten times as many: %.1f times the time, %.1f times the memory\n",
					input.size, input.name, runs[0].seconds, runs[0].megabytes, runs[1].seconds/runs[0].seconds, runs[1].megabytes/runs[0].megabytes)
			}
			return nil
		}}
}
