// Package surrogate fits smooth functions to samples, as expressions of a graph.
//
// The basis is a list: monomials by rising degree, and then multiquadrics (Hardy, 1971). One orthogonalisation gives the
// weighted least-squares fit of every target on every leading part of that list, and with the leverages also its exact
// leave-one-out error (Allen, 1974). So cross-validation picks each target's size at no further cost.
package surrogate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/mdl-lang/mdl/factor"
)

// Data are finite samples of some functions of the same inputs.
type Data struct {
	X       [][]float64 // by sample; there is at least one
	Weights []float64   // of each sample's residual; positive
	Targets []Target

	// Tolerance is the error, relative to a target's spread, that no further term is spent on.
	Tolerance float64
	// Short asks for a search for a polynomial of few terms that fits as well, unless the targets are many.
	// Its leave-one-out error is optimistic.
	Short bool
}

// A Target is one function to fit.
type Target struct {
	Y     []float64 // by sample
	Focus float64   // the value near which accuracy matters most
}

// A Model holds a fit for each target.
type Model struct{ fits []fit }

// A fit is a combination of terms of a basis. A target with long tails is fitted as
// asinh((y - focus)/scale), if that is better near the focus.
type fit struct {
	basis        *basis
	coefficients []float64
	held         []float64
	focus, scale float64
	squashed     bool
}

func (f *fit) squash(y float64) float64 { return math.Asinh((y - f.focus) / f.scale) }

func (f *fit) unsquash(v float64) float64 { return f.focus + f.scale*math.Sinh(v) }

// Fit fits the targets.
func Fit(d Data) *Model {
	const mostShort = 24 // targets; the search takes much longer than a fit
	m, b := &Model{}, newBasis(d.X, d.Weights)
	qr := orthogonalize(b.columns(d.X), d.Weights)
	for _, t := range d.Targets {
		f := qr.fitTarget(t, d.Tolerance)
		if f.basis = b; d.Short && len(d.Targets) <= mostShort {
			f = f.shortened(d, t.Y)
		}
		m.fits = append(m.fits, f)
	}
	return m
}

// Held returns for each sample the prediction of a target by the fit that leaves this sample out.
func (m *Model) Held(target int) []float64 { return m.fits[target].held }

// Nodes builds the fitted functions of the inputs in g.
func (m *Model) Nodes(g *factor.Graph, inputs []factor.Node) []factor.Node {
	nodes := make([]factor.Node, len(m.fits))
	for k, f := range m.fits {
		terms, addends := f.basis.nodes(g, inputs, len(f.coefficients)), []factor.Node{factor.Zero}
		for j, c := range f.coefficients {
			if c != 0 {
				addends = append(addends, g.Apply(factor.Mul, g.Const(c), terms[j]))
			}
		}
		if nodes[k] = g.Apply(factor.Sum, addends...); f.squashed { // by exp, which has a vector kernel
			up, down := g.Apply(factor.Exp, nodes[k]), g.Apply(factor.Exp, g.Apply(factor.Neg, nodes[k]))
			twice := g.Apply(factor.Sum, up, g.Apply(factor.Neg, down))
			nodes[k] = g.Apply(factor.Sum, g.Const(f.focus), g.Apply(factor.Mul, g.Const(f.scale/2), twice))
		}
	}
	return nodes
}

// A factorization is Q R of the weighted columns, without those that depend on earlier ones.
type factorization struct {
	weights []float64
	kept    []int
	q, r    [][]float64 // by column
}

// orthogonalize is modified Gram-Schmidt, and overwrites the columns.
func orthogonalize(columns [][]float64, weights []float64) *factorization {
	f := &factorization{weights: weights}
	for j, column := range columns {
		f.add(j, column)
	}
	return f
}

// add takes the column of term j, and reports whether it is independent of those before.
func (f *factorization) add(j int, column []float64) bool {
	const dependent = 1e-7
	floats.Mul(column, f.weights)
	before, r := floats.Norm(column, 2), make([]float64, len(f.q), len(f.q)+1)
	for i, q := range f.q {
		r[i] = floats.Dot(q, column)
		floats.AddScaled(column, -r[i], q)
	}
	after := floats.Norm(column, 2)
	if !(after > dependent*before) {
		return false
	}
	floats.Scale(1/after, column)
	f.kept, f.q, f.r = append(f.kept, j), append(f.q, column), append(f.r, append(r, after))
	return true
}

func (f *factorization) fitTarget(t Target, tolerance float64) fit {
	distances := make([]float64, len(t.Y))
	for i, y := range t.Y {
		distances[i] = math.Abs(y - t.Focus)
	}
	slices.Sort(distances)
	plain := fit{focus: t.Focus, scale: distances[len(distances)/2]}
	if plain.coefficients, plain.held = f.solve(t.Y, tolerance); plain.scale == 0 {
		return plain
	}
	other, squashed := plain, make([]float64, len(t.Y))
	for i, y := range t.Y {
		squashed[i] = other.squash(y)
	}
	other.coefficients, other.held = f.solve(squashed, tolerance)
	var plainLoss, otherLoss float64
	for i, w := range f.weights {
		plainLoss += square(w * (plain.squash(plain.held[i]) - squashed[i]))
		otherLoss += square(w * (other.held[i] - squashed[i]))
		other.held[i] = other.unsquash(other.held[i])
	}
	if other.squashed = true; otherLoss < plainLoss/2 {
		return other
	}
	return plain
}

func square(x float64) float64 { return x * x }

// solve fits y by the fewest leading terms whose leave-one-out error is nearly the least.
func (f *factorization) solve(y []float64, tolerance float64) (coefficients, held []float64) {
	const nearly, negligible = 1.2, 1e-11
	mean, variance := stat.PopMeanVariance(y, f.weights)
	spread := math.Sqrt(max(variance, square(negligible*mean))) // that of a constant may be rounded below 0
	projections, losses, _ := f.project(y, len(f.q))
	enough := max(nearly*slices.Min(losses), square(tolerance*spread*floats.Norm(f.weights, 2)))
	size := 1 + max(0, slices.IndexFunc(losses, func(loss float64) bool { return loss <= enough }))
	_, _, held = f.project(y, size)
	coefficients = make([]float64, slices.Max(f.kept[:size])+1)
	for k := size - 1; k >= 0; k-- {
		c := projections[k] / f.r[k][k]
		if floats.AddScaled(projections[:k], -c, f.r[k][:k]); math.Abs(c) > negligible*spread {
			coefficients[f.kept[k]] = c
		}
	}
	return coefficients, held
}

// project takes so many columns of Q out of y. It returns the sum of the squared leave-one-out residuals after each,
// and the leave-one-out predictions after the last.
func (f *factorization) project(y []float64, size int) (projections, losses, held []float64) {
	const least = 1e-9
	residual, free := floats.MulTo(make([]float64, len(y)), y, f.weights), slices.Repeat([]float64{1}, len(y))
	for _, q := range f.q[:size] {
		c, loss := floats.Dot(q, residual), 0.0
		for i, v := range q {
			residual[i] -= c * v
			free[i] = max(free[i]-v*v, least) // one minus the leverage
			loss += square(residual[i] / free[i])
		}
		projections, losses = append(projections, c), append(losses, loss)
	}
	for i := range residual {
		residual[i] = y[i] - residual[i]/free[i]/f.weights[i]
	}
	return projections, losses, residual
}
