package factor

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// results holds all that a tape computes at a point, the matrices in dense form.
type results struct {
	values            []float64
	jacobian, hessian [][]float64
}

func gatherInputs(tape *Tape, x []float64) []float64 {
	var inputs []float64
	for _, j := range tape.Inputs() {
		inputs = append(inputs, x[j])
	}
	return inputs
}

func densify(p pattern, entries []float64, columns int) (matrix [][]float64) {
	for i := range int32(len(p.start) - 1) {
		row := make([]float64, columns)
		for k, column := range p.row(i) {
			row[column] = entries[int(p.start[i])+k]
		}
		matrix = append(matrix, row)
	}
	return matrix
}

func runTape(tape *Tape, x, params, weights []float64) results {
	e, inputs := tape.NewEvaluator(params), gatherInputs(tape, x)
	values := make([]float64, tape.rows)
	jacobian, hessian := make([]float64, len(tape.jacobianPattern.column)), make([]float64, len(tape.assembly.result.column))
	e.Jacobian(values, jacobian, inputs)
	e.Hessian(hessian, inputs, weights)
	return results{values, densify(tape.jacobianPattern, jacobian, tape.columns), densify(tape.assembly.result, hessian, tape.columns)}
}

func rowsOf(roots ...Node) (rows []Row) {
	for _, n := range roots {
		rows = append(rows, Row{Expr: n})
	}
	return rows
}

func TestTapeAgreesWithEvalAndDiff(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for range 10 {
			checkTape(t, drawSpecimen(t))
		}
	})
}

func checkTape(t *rapid.T, s specimen) {
	by := rapid.Permutation([]int32{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}).Draw(t, "by")[rapid.IntRange(0, 9).Draw(t, "fixed"):]
	rows, weights := rowsOf(s.roots...), drawPoint(t, 3)
	rows[1].Terms = []Term{{9, 2.5}, {3, -1}}
	whole := slices.Clone(s.roots)
	whole[1] = s.Apply(Sum, s.scale(2.5, s.Var(9)), s.neg(s.Var(3)), whole[1])
	tape := Compile(s.Graph, rows, TapeOptions{Jacobian: true, Hessian: true, By: by})
	got := runTape(tape, s.x, s.params, weights)
	values := make([]float64, len(rows))
	tape.NewEvaluator(s.params).Values(values, gatherInputs(tape, s.x))

	check := func(what string, got float64, n Node) {
		if want := s.value(n); !math.IsNaN(want) && !near(got, want, 1e-7) && s.tame(n) {
			t.Fatalf("%s %s: got %v, want %v", what, formula(s.Graph, n), got, want)
		}
	}
	lagrangian := Zero
	for i, n := range whole {
		lagrangian = s.plus(lagrangian, s.scale(weights[i], n))
		if !s.tame(n) {
			continue
		}
		if want := s.value(n); !near(values[i], want, 1e-9) || !near(got.values[i], want, 1e-9) {
			t.Fatalf("%s: got %v and %v, want %v", formula(s.Graph, n), values[i], got.values[i], want)
		}
		for k, j := range by {
			if !math.IsNaN(values[i]) {
				check("jacobian", got.jacobian[i][k], s.Diff(n, int(j)))
			}
		}
	}
	if math.IsNaN(s.value(lagrangian)) || !s.tame(lagrangian) {
		return
	}
	for _, j := range by {
		if math.IsNaN(s.value(s.Diff(lagrangian, int(j)))) {
			return
		}
	}
	for k, j := range by {
		for m, i := range by[:k+1] {
			check("hessian", got.hessian[k][m], s.Diff(s.Diff(lagrangian, int(j)), int(i)))
		}
	}
}

func TestBatchAgreesWithTape(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := drawSpecimen(t)
		tape := Compile(s.Graph, rowsOf(s.roots...), TapeOptions{Jacobian: true})
		e, inputs, entries := tape.NewEvaluator(s.params), len(tape.Inputs()), len(tape.jacobianPattern.column)
		n := rapid.IntRange(1, 100).Draw(t, "n")
		stride := n + rapid.IntRange(0, 3).Draw(t, "padding")
		x := make([]float64, inputs*stride)
		for k := range x {
			x[k] = s.x[0] + math.Sin(float64(k))
		}
		const untouched = 12345
		values, alone, jacobian := make([]float64, 3*stride), make([]float64, 3*stride), make([]float64, entries*stride)
		fill(jacobian, untouched)
		e.BatchJacobian(values, jacobian, x, n, stride)
		e.BatchValues(alone, x, n, stride)
		for k, v := range jacobian {
			if k%stride >= n && v != untouched {
				t.Fatalf("padding %d was overwritten", k)
			}
		}
		for p := range n {
			point := make([]float64, inputs)
			s.x = slices.Clone(s.x)
			for k, j := range tape.Inputs() {
				point[k], s.x[j] = x[k*stride+p], x[k*stride+p]
			}
			single, scalar := make([]float64, 3+entries), make([]float64, 3+entries)
			e.BatchJacobian(single[:3], single[3:], point, 1, 1)
			e.Jacobian(scalar[:3], scalar[3:], point)
			for k := range single {
				var got float64
				if k < 3 {
					if got = values[k*stride+p]; !near(got, alone[k*stride+p], 0) {
						t.Fatalf("BatchValues gives %v, BatchJacobian %v", alone[k*stride+p], got)
					}
				} else {
					got = jacobian[(k-3)*stride+p]
				}
				if !near(got, single[k], 0) {
					t.Fatalf("output %d is %v at place %d of %d, and %v alone", k, got, p, n, single[k])
				}
				if !near(got, scalar[k], 1e-6) && s.tame(s.Apply(Sum, s.roots...)) {
					t.Fatalf("output %d is %v in the batch, and %v on the tape", k, got, scalar[k])
				}
			}
		}
	})
}
