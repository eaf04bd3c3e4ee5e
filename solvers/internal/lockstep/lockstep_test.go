package lockstep

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/mdl-lang/mdl/internal/parallel"
	"github.com/mdl-lang/mdl/solvers/internal/equations"
	"github.com/mdl-lang/mdl/solvers/internal/testsystem"
)

func TestNormalEquationsAgainstDense(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 9).Draw(t, "n")
		rows := rapid.SliceOfN(rapid.SliceOfNDistinct(rapid.Int32Range(0, int32(n-1)), 1, n, rapid.ID), 1, 10).Draw(t, "rows")
		start, cols := []int32{0}, []int32{}
		for _, row := range rows {
			slices.Sort(row)
			cols = append(cols, row...)
			start = append(start, int32(len(cols)))
		}
		e := newNormalEquations(n, start, cols)
		random := parallel.Rand(rapid.Uint64().Draw(t, "seed"))
		given := make([]lanes, e.slots)
		given[e.one] = broadcast(1)
		for k := e.jacobian; k < e.step; k++ {
			for l := range width {
				given[k][l] = 0.1 + random.Float64()
			}
		}
		given[e.jacobian][width-1] = math.NaN() // must stay in its lane
		fast, portable := slices.Clone(given), slices.Clone(given)
		for _, p := range []program{e.prepare, e.factor, e.solve, e.predict} {
			p.run(fast)
			p.runPortable(portable)
		}
		for k := range fast {
			if !slices.EqualFunc(fast[k][:], portable[k][:], func(a, b float64) bool { return a == b || a != a && b != b }) {
				t.Fatalf("slot %d is %v, but portably %v", k, fast[k], portable[k])
			}
		}
		for l := range width - 1 {
			a, b := mat.NewDense(len(rows)+n, n, nil), mat.NewVecDense(len(rows)+n, nil)
			for i, row := range rows {
				for k, j := range row {
					a.Set(i, int(j), given[e.jacobian+int(start[i])+k][l]*given[e.scale+int(j)][l])
				}
				length := mat.Norm(a.RowView(i), 2)
				for _, j := range row {
					a.Set(i, int(j), a.At(i, int(j))/length)
				}
				b.SetVec(i, -given[e.residual+i][l]/length)
			}
			for j := range n {
				a.Set(len(rows)+j, j, math.Sqrt(given[e.diagonal+j][l]))
			}
			var want mat.VecDense
			if err := want.SolveVec(a, b); err != nil {
				t.Fatal(err)
			}
			for j := range n {
				if got := fast[e.step+j][l]; math.Abs(got-want.AtVec(j)) > 1e-10 {
					t.Fatalf("lane %d, unknown %d: %v, want %v", l, j, got, want.AtVec(j))
				}
			}
		}
	})
}

// problem has one row in x0 and x1, both between 0 and 2, whose unknowns are those from the first given.
func problem(row string, first int) *Problem {
	sys := equations.Extract(testsystem.New(0, 2, row, "0"), []int{0, 1}, []int{0}, nil)
	return New(sys, equations.Span{To: 1}, equations.Span{From: first, To: 2}, func(j int) int { return j })
}

func TestRootsAndBounds(t *testing.T) {
	var jobs []Job
	for k := range 45 {
		jobs = append(jobs, Job{X: []float64{float64(k+1) / 20, 2 - float64(k%9)/5}})
	}
	new(Worker).Solve(problem("atan(9*(x1 - x0))", 1), jobs, Settings{Iterations: 40, Step: 1e-7, Radius: 1})
	for _, job := range jobs {
		if math.Abs(job.X[1]-min(job.X[0], 2)) > 1e-9 || (job.Residual < 1e-9) != (job.X[0] <= 2) {
			t.Errorf("%+v", job)
		}
	}
}

func TestPinsAndLinearisation(t *testing.T) {
	var w Worker
	jobs := []Job{{X: []float64{1, 1}, Pins: []Pin{{Unknown: 1, Value: 0.6, Pull: 0.01}}}}
	w.Solve(problem("x0*x0 + x1*x1 - 1", 0), jobs, Settings{Iterations: 20, Step: 1e-7, Radius: 1})
	if math.Abs(jobs[0].X[0]-0.8) > 1e-9 || math.Abs(jobs[0].X[1]-0.6) > 1e-9 {
		t.Errorf("%+v", jobs[0])
	}
	// Scaled, the row is x1 = x0/2 with slope 1, and x1 is a quarter of its range too high.
	model := make([]float64, 2)
	w.Linearise(model, problem("6*x1 - 3*x0", 1), []Job{{X: []float64{1, 1}}}, 1)
	if math.Abs(model[0]+0.25) > 1e-9 || math.Abs(model[1]-1) > 1e-9 {
		t.Errorf("step and compliance %v", model)
	}
}
