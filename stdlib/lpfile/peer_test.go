package lpfile

import (
	"bytes"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/milp"
)

func optimum(t *testing.T, p *factor.Problem) float64 {
	t.Helper()
	result, err := milp.Solve(t.Context(), p, milp.Options{Gap: -1})
	if err != nil || result.Status != solvers.Solved {
		t.Fatal(result.Status, err)
	}
	return result.Objective
}

func TestPeers(t *testing.T) {
	for _, peer := range []struct{ program, args, objective string }{
		{"glpsol", "--lp ours.lp -w solution --wlp theirs.lp", `(?m)^s (?:mip \d+ \d+ o|bas \d+ \d+ f f) (\S+)`},
		{"cbc", "ours.lp -presolve off -export theirs.lp -preprocess off -solve -solution solution", `^Optimal - objective value\s+(\S+)`},
	} {
		t.Run(peer.program, func(t *testing.T) {
			if _, err := exec.LookPath(peer.program); err != nil && os.Getenv("CI") != "true" {
				t.Skip("it is not installed")
			}
			rng := rand.New(rand.NewPCG(5, 6))
			for trial := range 20 {
				t.Chdir(t.TempDir())
				p := randomProblem(rng, trial, trial/2)
				ours := written(t, p, Options{})
				if err := os.WriteFile("ours.lp", ours, 0o600); err != nil {
					t.Fatal(err)
				}
				output, err := exec.Command(peer.program, strings.Fields(peer.args)...).CombinedOutput()
				solution, _ := os.ReadFile("solution")
				match := regexp.MustCompile(peer.objective).FindSubmatch(solution)
				if err != nil || match == nil || bytes.Contains(output, []byte("###")) { // cbc's mark of a complaint
					t.Fatalf("%v\n%s\n%s\n%s", err, ours, output, solution)
				}
				theirs, _ := os.ReadFile("theirs.lp")
				back, _, err := Read(bytes.NewReader(theirs))
				if err != nil {
					t.Fatalf("%v\n%s\n%s", err, theirs, output)
				}
				want, again := optimum(t, p), optimum(t, back)
				if back.Objectives[0].Maximize != p.Objectives[0].Maximize { // cbc writes a maximisation negated
					again = -again
				}
				// cbc rounds the coefficients that it writes.
				if got, _ := strconv.ParseFloat(string(match[1]), 64); math.Abs(got-want) > 1e-6 || math.Abs(again-want) > 1e-3 {
					t.Fatalf("the optimum is %g; the peer finds %g, and its file has %g\n%s\n%s", want, got, again, ours, theirs)
				}
			}
		})
	}
}
