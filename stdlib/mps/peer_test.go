package mps

import (
	"bytes"
	"context"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/milp"
)

// runPeer runs a program in a folder, and returns the number that pattern finds in the file "solution".
func runPeer(t *testing.T, folder, pattern, program string, args ...string) float64 {
	t.Helper()
	if _, err := exec.LookPath(program); err != nil && os.Getenv("CI") != "true" {
		t.Skipf("%s is not installed", program)
	}
	command := exec.Command(program, args...)
	command.Dir = folder
	output, err := command.CombinedOutput()
	solution, _ := os.ReadFile(filepath.Join(folder, "solution"))
	match := regexp.MustCompile(pattern).FindSubmatch(solution)
	if err != nil || match == nil {
		t.Fatalf("%s: %v\n%s\n%s", program, err, output, solution)
	}
	value, _ := strconv.ParseFloat(string(match[1]), 64)
	return value
}

// minimum returns the optimum, negated for a maximisation.
func minimum(t *testing.T, p *factor.Problem) float64 {
	t.Helper()
	result, err := milp.Solve(context.Background(), p, milp.Options{Gap: -1})
	if err != nil || result.Status != solvers.Solved {
		t.Fatal(result.Status, err)
	}
	if p.Objectives[0].Maximize {
		return -result.Objective
	}
	return result.Objective
}

func TestPeersAgree(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for trial := range 12 {
		p, folder, fixed := randomProblem(rng, 12, 8), t.TempDir(), trial%2 == 1
		var file bytes.Buffer
		if err := Write(&file, p, Options{Fixed: fixed}); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(folder, "ours.mps"), file.Bytes(), 0o600); err != nil {
			t.Fatal(err)
		}
		format := map[bool]string{false: "--freemps", true: "--mps"}[fixed]
		optima := map[string]float64{
			"glpsol": runPeer(t, folder, `(?m)^s mip \d+ \d+ o (\S+)`, "glpsol", format, "ours.mps", "-w", "solution",
				"--wmps", "fixed.mps", "--wfreemps", "free.mps"),
			"cbc": runPeer(t, folder, `^Optimal - objective value\s+(\S+)`, "cbc", "ours.mps", "-presolve", "off", "-export", "cbc.mps",
				"-solve", "-solution", "solution"),
		}
		theirs, _ := filepath.Glob(filepath.Join(folder, "[fc]*.mps*"))
		for _, path := range theirs {
			text, _ := os.ReadFile(path)
			back, _, err := Read(bytes.NewReader(text))
			if err != nil {
				t.Fatalf("%s: %v", path, err)
			}
			optima[filepath.Base(path)] = minimum(t, back)
		}
		want := minimum(t, p)
		for name, got := range optima {
			if math.Abs(got-want) > 1e-6 || len(optima) != 5 {
				t.Fatalf("trial %d: %s differs from %g: %v", trial, name, want, optima)
			}
		}
	}
}
