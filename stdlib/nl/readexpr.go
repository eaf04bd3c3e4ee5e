package nl

import (
	"math"

	"github.com/mdl-lang/mdl/factor"
)

// An application is an operator that waits for its arguments, which start at operands[base].
type application struct {
	operator
	base int
}

// expression reads an expression in prefix form. It keeps its own stack, so nesting has no limit.
func (r *reader) expression() factor.Node {
	r.pending, r.operands = r.pending[:0], r.operands[:0]
	for r.ok() {
		r.token()
		for len(r.pending) > 0 && r.ok() {
			top := r.pending[len(r.pending)-1]
			args := r.operands[top.base:]
			if len(args) < top.arity {
				break
			}
			r.operands = append(r.operands[:top.base], top.apply(r.g, args))
			r.pending = r.pending[:len(r.pending)-1]
		}
		if len(r.pending) == 0 && r.ok() {
			return r.operands[0]
		}
	}
	return factor.Zero
}

func (o operator) apply(g builder, args []factor.Node) factor.Node {
	if o.build != nil {
		return o.build(g, args)
	}
	return g.Apply(o.op, args...)
}

func (r *reader) token() {
	switch key := r.key(); key {
	case 'n', 's', 'l':
		r.operands = append(r.operands, r.g.Const(r.numberOf(key)))
	case 'v':
		r.operands = append(r.operands, r.variable(r.upTo(len(r.usedOn)-1, "the index of a variable")))
	case 'o':
		r.pending = append(r.pending, application{r.operator(), len(r.operands)})
	case 'f':
		r.fail("imported functions are not supported")
	case 'h':
		r.fail("strings are not supported")
	default:
		r.fail("an expression cannot start with %q", key)
	}
}

func (r *reader) operator() operator {
	var code int
	if r.shortOpcodes {
		code = r.inRange(r.int16(), math.MaxInt16, "the opcode")
	} else {
		code = r.upTo(math.MaxInt32, "the opcode")
	}
	if code == opPiecewise {
		return r.piecewise()
	}
	if code >= len(r.operators) || r.operators[code].arity == 0 {
		r.fail("operator o%d is not supported", code)
		return operator{}
	}
	o := r.operators[code]
	if o.arity == counted {
		r.next()
		if o.arity = r.count("the number of arguments"); o.arity == 0 && code != opSumList {
			r.fail("operator o%d needs an argument", code)
		}
	}
	return o
}

func (r *reader) piecewise() operator {
	r.next()
	slopes := r.count("the number of slopes")
	if slopes == 0 {
		r.fail("a piecewise-linear term needs a slope")
		return operator{}
	}
	pieces := make([]float64, 2*slopes-1)
	for k := 0; k < len(pieces) && r.ok(); k++ {
		key := r.key()
		if key != 'n' && key != 's' && key != 'l' {
			r.fail("the slopes and breakpoints of a piecewise-linear term must be numbers")
		}
		if pieces[k] = r.numberOf(key); k%2 == 1 && k > 1 && pieces[k] < pieces[k-2] {
			r.fail("the breakpoints of a piecewise-linear term must not decrease")
		}
	}
	return built(1, func(g builder, a []factor.Node) factor.Node { return g.piecewise(pieces, a[0]) })
}
