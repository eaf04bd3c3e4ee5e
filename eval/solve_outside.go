package eval

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/stdlib/nl"
)

// This file hands a problem to another program, by AMPL's protocol.

// outsideSolver returns the program that the option solver names, or "" if mdl is to use its own solvers.
func (s *Session) outsideSolver(r *request) string {
	name := s.current.options["solver"]
	if name == "" || name == "mdl" || r.method != "" {
		return ""
	}
	program, err := s.world.program(r.ctx, name)
	if err == nil {
		if _, err = exec.LookPath(program.Path); err == nil {
			return name
		}
		err = errors.New("there is no such program")
	}
	if !s.warned[name] {
		s.warned[name] = true
		s.warn(r.pos, "warning", "mdl uses its own solvers instead of %s: %v", name, err)
	}
	return ""
}

// runOutside returns a program's answer. It changes nothing in the model.
func (s *Session) runOutside(r *request, in *instance, name string) *nl.Solution {
	folder, discard, err := s.world.scratch()
	must(r.pos, err)
	defer discard()
	stub := filepath.Join(folder, "model")
	order := s.writeNL(r.pos, stub, stub+".nl", in, s.current.options["auxfiles"])
	program, err := s.world.program(r.ctx, name, stub, "-AMPL")
	must(r.pos, err)
	program.Env = program.Environ()
	for option, value := range s.current.options {
		if strings.HasSuffix(option, "_options") {
			program.Env = append(program.Env, option+"="+value)
		}
	}
	s.flushAll()
	s.endProgress()
	log := &lineWriter{to: io.Discard}
	if program.Stdout, program.Stderr = log, s.stderr; s.reportsSolves() {
		log.to = s.liveOutput()
	}
	err = errors.Join(program.Run(), log.close())
	if s.stopIfDone(); err != nil && r.ctx.Err() != nil {
		fail(r.pos, "the solver %s did not finish within the time limit, and was stopped", name)
	} else if err != nil && !errors.Is(err, exec.ErrWaitDelay) {
		fail(r.pos, "the solver %s failed: %v", name, err)
	}
	data, err := readFile(s.world, stub+".sol")
	if errors.Is(err, fs.ErrNotExist) {
		failWithHint(r.pos, "it may have been built without support for AMPL; for mdl's own solvers: option solver mdl;",
			"the solver %s wrote no solution file", name)
	}
	must(r.pos, err)
	solution, err := nl.ReadSolution(bytes.NewReader(data), in.Problem, order)
	if err != nil {
		fail(r.pos, "the solver %s wrote a damaged solution file: %v", name, err)
	}
	return solution
}

// A lineWriter passes on whole lines. A solver prints its name without ending the line, and rubs it out with backspaces.
type lineWriter struct {
	to   io.Writer
	line []byte
}

func (w *lineWriter) Write(text []byte) (int, error) {
	const longest = 1 << 16
	for _, b := range text {
		if b == '\b' {
			w.line = w.line[:max(0, len(w.line)-1)]
		} else if w.line = append(w.line, b); b == '\n' || len(w.line) == longest {
			if _, err := w.to.Write(w.line); err != nil {
				return 0, err
			}
			w.line = w.line[:0]
		}
	}
	return len(text), nil
}

func (w *lineWriter) close() (err error) {
	if len(w.line) > 0 {
		_, err = w.Write([]byte("\n"))
	}
	return err
}

// loadOutside loads a program's answer. A point that fails mdl's check is not called solved, whatever the program says.
func (s *Session) loadOutside(in *instance, name string, solution *nl.Solution) outcome {
	const tolerance = 1e-4 // the loosest default of the well-known solvers
	result := outcome{status: solvers.Doubtful, summary: cmp.Or(solution.Message, name+": no message")}
	if solution.Code >= 0 {
		result.status = statusOrder()[min(solution.Code/100, 5)]
		result.detail = min(solution.Code, 599) % 100
	}
	if result.status == solvers.Solved {
		fault := "it has returned no values"
		if solution.X != nil || len(in.Vars) == 0 {
			fault = solvers.Fault(in.Problem, solution.X, tolerance)
		}
		if fault != "" {
			result.status, result.detail = solvers.Doubtful, 0
			result.summary += fmt.Sprintf("\n%s calls that solved, but %s", name, fault)
		} else {
			for _, j := range integerVariables(in.Problem) {
				solution.X[j] = math.Round(solution.X[j])
			}
		}
	}
	s.storeBasis(in.vars, nil)
	s.storeBasis(in.cons, nil)
	s.loadSolution(in, solution.X, solution.Duals, reducedCosts(in.Problem, solution.X, solution.Duals))
	for _, sx := range solution.Suffixes {
		if sx.Kind != nl.OnProblem {
			l := []*listing{in.vars, in.cons, in.objs}[sx.Kind]
			s.adoptSuffix(sx, l.size, l.at)
		}
	}
	return result
}

// reducedCosts returns the gradient of the Lagrangian, which the protocol leaves to the caller; nil without duals.
func reducedCosts(p *factor.Problem, x, duals []float64) []float64 {
	if x == nil || len(duals) != len(p.Constraints) {
		return nil
	}
	var rows []factor.Row
	for _, c := range p.Constraints {
		rows = append(rows, c.Row)
	}
	weights := slices.Clone(duals)
	if p.Objectives != nil {
		rows, weights = append(rows, p.Objectives[0].Row), append(weights, -1)
	}
	tape := factor.Compile(p.Graph, rows, factor.TapeOptions{Jacobian: true})
	start, columns := tape.JacobianPattern()
	inputs, entries, reduced := make([]float64, len(tape.Inputs())), make([]float64, len(columns)), make([]float64, len(x))
	for k, j := range tape.Inputs() {
		inputs[k] = x[j]
	}
	tape.NewEvaluator(p.Params).Jacobian(make([]float64, len(rows)), entries, inputs)
	for i, weight := range weights {
		for k := start[i]; k < start[i+1]; k++ {
			reduced[tape.Inputs()[columns[k]]] -= weight * entries[k]
		}
	}
	return reduced
}
