package inverse

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/internal/parallel"
)

// A digest is a hash of what an evaluation rests on. It does not depend on the order in which a graph was built.
type digest uint64

func (d *digest) mix(other digest) { *d = digest(parallel.Split(uint64(*d), uint64(other))) }

func (d *digest) add(numbers ...float64) {
	for _, v := range numbers {
		d.mix(digest(math.Float64bits(v)))
	}
}

// addInstance adds all that decides the predictions, and for a local solve that includes the start values.
func (d *digest) addInstance(in Instance, starts bool) {
	p := in.Problem
	nodes := digestsOf(p.Graph, p)
	for i, row := range rowsOf(p) {
		d.mix(nodes[row.Expr])
		for _, term := range row.Terms {
			d.add(float64(term.Var), term.Coef)
		}
		if i < len(p.Constraints) {
			d.add(p.Constraints[i].Lower, p.Constraints[i].Upper)
		}
	}
	d.add(sense(p))
	d.add(p.Params...)
	for _, v := range p.Vars {
		if d.add(v.Lower, v.Upper); v.Integer {
			d.add(1)
		} else if starts {
			d.add(v.Start)
		}
	}
	nodes = digestsOf(in.Graph, p)
	for _, n := range in.Outputs {
		d.mix(nodes[n])
	}
}

// digestsOf returns a digest of each node of a graph over the variables of p.
func digestsOf(g *factor.Graph, p *factor.Problem) []digest {
	if g == nil {
		g = factor.NewGraph()
	}
	all, args := make([]digest, g.Len()), []digest{}
	for n := range factor.Node(g.Len()) {
		op, d := g.Op(n), &all[n]
		switch d.mix(digest(op)); op {
		case factor.Const:
			value, _ := g.Constant(n)
			d.add(value)
			continue
		case factor.Var, factor.Param:
			d.mix(digest(g.Index(n)))
			continue
		case factor.Call: // what an external function holds shows only in its values
			value, _ := g.Eval(n, somewhere(p), p.Params)
			d.add(value)
		}
		args = args[:0]
		for _, arg := range g.Args(n) {
			args = append(args, all[arg])
		}
		if op == factor.Sum || op == factor.Mul || op == factor.Min || op == factor.Max || op == factor.Equal {
			slices.Sort(args)
		}
		for _, arg := range args {
			d.mix(arg)
		}
	}
	return all
}

// somewhere returns a point within the bounds that is unlikely to be special.
func somewhere(p *factor.Problem) []float64 {
	x := make([]float64, len(p.Vars))
	for j, v := range p.Vars {
		if x[j] = v.Lower + 0.618*(v.Upper-v.Lower); x[j]-x[j] != 0 {
			x[j] = min(max(0.618, v.Lower), v.Upper)
		}
	}
	return x
}
