package surrogate

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// shortened returns a fit of y with fewer terms and about the same error, or else f.
func (f fit) shortened(d Data, y []float64) fit {
	const few, most, nearly = 6, 48, 1.5
	terms := 0
	for _, c := range f.coefficients {
		if c != 0 {
			terms++
		}
	}
	if terms <= few {
		return f
	}
	loss := 0.0
	if y = slices.Clone(y); f.squashed {
		for i := range y {
			y[i] = f.squash(y[i])
		}
	}
	for i, held := range f.held {
		if f.squashed {
			held = f.squash(held)
		}
		loss += square(d.Weights[i] * (held - y[i]))
	}
	allowed := square(d.Tolerance*floats.Norm(d.Weights, 2)) * stat.PopVariance(y, d.Weights)
	short := f
	short.basis = f.basis.polynomial()
	qr := pursue(short.basis.columns(d.X), d.Weights, y, min(terms-1, most), allowed/2)
	short.coefficients, short.held = qr.solve(y, d.Tolerance)
	shortLoss := 0.0
	for i, held := range short.held {
		if shortLoss += square(d.Weights[i] * (held - y[i])); f.squashed {
			short.held[i] = f.unsquash(held)
		}
	}
	if shortLoss <= max(nearly*loss, allowed) {
		return short
	}
	return f
}

// pursue factorises the first column, and then again and again the one that lowers the residual of y most (orthogonal
// least squares), until there are so many or the residual's square is small enough.
func pursue(columns [][]float64, weights, y []float64, most int, enough float64) *factorization {
	const dependent = 1e-10
	f, n := &factorization{weights: weights}, len(y)
	residual, weighted := floats.MulTo(make([]float64, n), y, weights), make([]float64, n)
	// By column: its squared length, that of its part outside Q, and its product with the residual.
	whole, outside, products := make([]float64, len(columns)), make([]float64, len(columns)), make([]float64, len(columns))
	for j, column := range columns {
		floats.MulTo(weighted, column, weights)
		whole[j], products[j] = floats.Dot(weighted, weighted), floats.Dot(weighted, residual)
	}
	copy(outside, whole)
	for next := 0; next >= 0 && len(f.q) < most; {
		if outside[next] = 0; f.add(next, slices.Clone(columns[next])) {
			q := f.q[len(f.q)-1]
			along := floats.Dot(q, residual)
			if floats.AddScaled(residual, -along, q); floats.Dot(residual, residual) <= enough {
				break
			}
			floats.MulTo(weighted, q, weights)
			for j, column := range columns {
				part := floats.Dot(column, weighted)
				outside[j], products[j] = outside[j]-part*part, products[j]-part*along
			}
		}
		next = -1
		for j, best := 0, 0.0; j < len(columns); j++ {
			if gain := square(products[j]) / outside[j]; outside[j] > dependent*whole[j] && gain > best {
				next, best = j, gain
			}
		}
	}
	return f
}
