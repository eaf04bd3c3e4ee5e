package surrogate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/mdl-lang/mdl/factor"
)

// A basis is a list of functions of the standardised inputs: 1, the monomials, and a multiquadric for each centre.
type basis struct {
	inputs      []int // those that vary
	mean, scale []float64
	monomials   []monomial
	centres     [][]float64
}

// A monomial is an earlier term times a power of a later input.
type monomial struct{ term, input, power int }

const (
	mostDegree, mostMonomials, mostTerms = 4, 130, 220
	samplesPerTerm                       = 3
)

func newBasis(x [][]float64, weights []float64) *basis {
	b, column := &basis{}, make([]float64, len(x))
	for j := range x[0] {
		for i := range x {
			column[i] = x[i][j]
		}
		if mean, spread := stat.PopMeanStdDev(column, weights); spread > 1e-12*math.Abs(mean) {
			b.inputs, b.mean, b.scale = append(b.inputs, j), append(b.mean, mean), append(b.scale, 1/spread)
		}
	}
	room := min(mostTerms, len(x)/samplesPerTerm)
	b.addMonomials(min(room, mostMonomials), mostDegree)
	b.addCentres(x, weights, room-len(b.monomials)-1)
	return b
}

// addMonomials adds the inputs, and then whole degrees while there is room. Of the degrees after those it adds the
// powers of single inputs, which are few and tend to matter most.
func (b *basis) addMonomials(room, mostDegree int) {
	for degree, first, whole := 1, 0, true; degree <= mostDegree; degree++ {
		var next []monomial
		for j := range b.inputs {
			next = append(next, monomial{0, j, degree})
		}
		for k := first; whole && k < len(b.monomials); k++ {
			m := b.monomials[k]
			if m.term > 0 {
				next = append(next, monomial{m.term, m.input, m.power + 1})
			}
			for j := m.input + 1; j < len(b.inputs); j++ {
				next = append(next, monomial{k + 1, j, 1})
			}
			whole = len(b.monomials)+len(next) < room
		}
		if !whole {
			next = next[:len(b.inputs)]
		}
		if first = len(b.monomials); first+len(next) >= room && degree > 1 {
			return
		}
		b.monomials = append(b.monomials, next...)
	}
}

// polynomial returns a basis with many more monomials and nothing else, for a search to pick from.
func (b *basis) polynomial() *basis {
	const room, degree = 500, 8
	wide := &basis{inputs: b.inputs, mean: b.mean, scale: b.scale}
	wide.addMonomials(room, degree)
	return wide
}

// addCentres takes again and again the sample whose squared distance from the centres, times its weight, is greatest.
func (b *basis) addCentres(x [][]float64, weights []float64, count int) {
	points := make([][]float64, len(x))
	for i := range x {
		for k, j := range b.inputs {
			points[i] = append(points[i], (x[i][j]-b.mean[k])*b.scale[k])
		}
	}
	need := slices.Repeat([]float64{math.Inf(1)}, len(x))
	for next := floats.MaxIdx(weights); len(b.centres) < count && need[next] > 0; next = floats.MaxIdx(need) {
		b.centres = append(b.centres, points[next])
		for i, p := range points {
			distance := 0.0
			for k, c := range points[next] {
				distance += square(p[k] - c)
			}
			need[i] = min(need[i], weights[i]*distance)
		}
	}
}

// nodes builds the first terms, at least so many.
func (b *basis) nodes(g *factor.Graph, inputs []factor.Node, size int) []factor.Node {
	shifted := func(n factor.Node, by float64) factor.Node { return g.Apply(factor.Sum, n, g.Const(-by)) }
	standard := make([]factor.Node, len(b.inputs))
	for k, j := range b.inputs {
		standard[k] = g.Apply(factor.Mul, g.Const(b.scale[k]), shifted(inputs[j], b.mean[k]))
	}
	terms := []factor.Node{factor.One}
	for _, m := range b.monomials {
		terms = append(terms, g.Apply(factor.Mul, terms[m.term], g.Apply(factor.Pow, standard[m.input], g.Const(float64(m.power)))))
	}
	for _, centre := range b.centres[:max(0, size-len(terms))] {
		addends := []factor.Node{factor.One}
		for k, c := range centre {
			addends = append(addends, g.Apply(factor.Pow, shifted(standard[k], c), g.Const(2)))
		}
		terms = append(terms, g.Apply(factor.Sqrt, g.Apply(factor.Sum, addends...)))
	}
	return terms
}

// columns evaluates each term at all samples, by the same expressions that a model is made of.
func (b *basis) columns(x [][]float64) [][]float64 {
	g, inputs := factor.NewGraph(), make([]factor.Node, len(x[0]))
	for j := range inputs {
		inputs[j] = g.Var(j)
	}
	var rows []factor.Row
	for _, term := range b.nodes(g, inputs, 1+len(b.monomials)+len(b.centres)) {
		rows = append(rows, factor.Row{Expr: term})
	}
	tape, n := factor.Compile(g, rows, factor.TapeOptions{}), len(x)
	in, out := make([]float64, 0, len(inputs)*n), make([]float64, len(rows)*n)
	for _, j := range tape.Inputs() {
		for i := range x {
			in = append(in, x[i][j])
		}
	}
	tape.NewEvaluator(nil).BatchValues(out, in, n, n)
	return slices.Collect(slices.Chunk(out, n))
}
