package eval

import (
	"io"
	"slices"
	"strings"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/internal/figure"
)

// A picture makes a figure. A command with a result leaves its natural one in s.picture.
type picture func(r *request) figure.Figure

func plotCommands() []command {
	const to = ` With to "name.svg", .png or .pdf it goes to that file, and otherwise to the terminal.`
	fixed := func(verb, help string, draw func(*Session, *request) figure.Figure) command {
		return command{verb: verb, usage: verb + ` to "file";`, help: help + to, settings: withCommon(), compile: func(c *compiler, cmd *ast.Command) action {
			needArgs(cmd, 0, 0)
			return c.plotting(cmd, func(r *request, _ frame) figure.Figure { return draw(c.Session, r) })
		}}
	}
	return []command{
		{verb: "plot", usage: `plot;  plot f over (x) to "file";  plot f, g over E;  plot Block;`, over: true, settings: withCommon(), compile: (*compiler).plotCommand,
			help: "Draws the natural picture of the last result; functions of one variable, one of them with its relaxations and enclosures; the contours of a function of two; " +
				"the image of a set under two functions, in its ellipsoid and box; or the trajectories and reach tubes of an ode block. " +
				"With over, the other variables keep their values." + to},
		{verb: "plot graph", usage: `plot graph f to "file";`, help: "Draws the graph of expressions, in which equal parts are shared." + to,
			settings: withCommon(), compile: (*compiler).plotGraphCommand},
		fixed("plot region", "Draws the feasible region of a problem in two variables, with the objective's contours, the simplex path and the integer points. "+
			"After sample it draws the points, by pairs of variables.", (*Session).regionFigure),
		fixed("plot sparsity", "Draws which variables each constraint has, and for a square system the same after tearing.", (*Session).sparsityFigure),
		fixed("plot points", "Draws the points of solve all or sample: the cloud of the manifold method by its principal components, the branches, or pairs of variables.",
			(*Session).pointsFigure),
		fixed("plot profile", "Draws the curves of the last profile, with the threshold and both intervals.", (*Session).profileFigure),
		fixed("plot tree", "Draws the tree of textbook branch and bound for a small linear problem with integers.", (*Session).treeFigure),
	}
}

// plotting compiles a command that draws.
func (c *compiler) plotting(cmd *ast.Command, draw func(*request, frame) figure.Figure) action {
	s, name := c.Session, func(frame) string { return "" }
	if cmd.To != nil {
		name = c.text(cmd.To)
	}
	return c.request(cmd, func(r *request, f frame) {
		file := name(f)
		format := strings.TrimPrefix(extension(file), ".")
		if cmd.To != nil && (!slices.Contains(figure.Formats(), format) || strings.HasSuffix(strings.ToLower(file), ".gz")) {
			failWithHint(cmd.To.Start(), "the name must end in .svg, .png or .pdf", "mdl cannot tell in which format to write %s", file)
		}
		if s.checking != nil || s.converting {
			return
		}
		drawn := draw(r, f)
		if s.stopIfDone(); cmd.To == nil {
			s.printf("%s", drawn.Text(int(min(s.numberOption("display_width"), 1e3))))
			return
		}
		s.writeFile(cmd.To.Start(), file, func(w io.Writer) error { return drawn.Write(w, format) })
	})
}

func (c *compiler) plotCommand(cmd *ast.Command) action {
	s := c.Session
	if len(cmd.Args) == 0 {
		if cmd.Over != nil {
			needArgs(cmd, 1, anyNumber)
		}
		return c.plotting(cmd, func(r *request, _ frame) figure.Figure {
			if s.picture != nil {
				return s.picture(r)
			}
			return s.problemFigure(r)
		})
	}
	if ref, ok := cmd.Args[0].(*ast.Ref); ok && len(cmd.Args) == 1 {
		if block, ok := s.names[ref.Name].(*odeBlock); ok {
			moving := c.overClause(cmd.Over)
			return c.plotting(cmd, func(r *request, f frame) figure.Figure { return s.flowFigure(r, block, f, moving) })
		}
	}
	c.written = true
	functions, over := c.functions(cmd.Args), c.overClause(cmd.Over)
	c.written = false
	return c.plotting(cmd, func(r *request, f frame) figure.Figure {
		return s.functionFigure(s.newBounding(r, functions(f), f, over))
	})
}

// problemFigure is the natural picture of a problem.
func (s *Session) problemFigure(r *request) figure.Figure {
	in := s.instantiate(Collected, 1)
	switch {
	case len(in.Vars) == 0:
		failWithHint(r.pos, "see: help plot;", "there is nothing to plot")
	case len(in.Vars) == 2:
		return s.planeFigure(r, in)
	case len(in.Vars) == 1 && in.Objectives != nil:
		objective := in.objs.at(0)
		f := labelled{name: s.nameOf(objective), node: s.rowAsWritten(objective).Expr}
		return s.functionFigure(s.newBounding(r, []labelled{f}, nil, s.newCompiler().overClause(nil)))
	case integerVariables(in.Problem) != nil && in.IsLinear() && max(len(in.Vars), len(in.Constraints)) <= mostTreeSize:
		return s.treeFigure(r)
	}
	return s.sparsityFigure(r)
}

func single(title string, panel figure.Panel) figure.Figure {
	return figure.Figure{Title: title, Panels: []figure.Panel{panel}}
}

// spaced returns so many values from first to last.
func spaced(first, last float64, n int) []float64 {
	values := make([]float64, n)
	for k := range values {
		t := float64(k) / float64(n-1)
		values[k] = min(max((1-t)*first+t*last, min(first, last)), max(first, last))
	}
	return values
}

func layer(kind figure.Kind, colour figure.Colour, name string, paths ...[]figure.Point) figure.Layer {
	return figure.Layer{Kind: kind, Colour: colour, Name: name, Paths: slices.DeleteFunc(paths, func(path []figure.Point) bool { return len(path) == 0 })}
}

func clipped(l figure.Layer) figure.Layer {
	l.Clipped = true
	return l
}
