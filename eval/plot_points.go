package eval

import (
	"fmt"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/mdl-lang/mdl/internal/figure"
)

// This file draws the points of solve all and sample.

func (s *Session) pointsFigure(r *request) figure.Figure {
	points := &s.points
	if len(points.list) == 0 || len(points.Vars) == 0 {
		failWithHint(r.pos, "solve all; and sample find some", "there are no points to plot")
	}
	switch {
	case points.over != nil:
		return s.branchFigure()
	case points.cloud != nil && len(points.Vars) > 2:
		if cloud := points.cloud(); len(cloud) > 2 {
			return s.cloudFigure(cloud)
		}
	case len(points.Vars) == 2 && !points.sampled && len(points.Constraints) <= 6:
		return s.crossingFigure()
	}
	return s.cornerFigure()
}

func (p *pointList) projected(x, y int) (path []figure.Point) {
	for _, point := range p.list {
		path = append(path, figure.Point{X: point.X[x], Y: point.X[y]})
	}
	return path
}

// crossingFigure draws the curves of two equations, which cross at the solutions.
func (s *Session) crossingFigure() figure.Figure {
	in, solutions, p := s.points.instance, s.points.projected(0, 1), figure.Panel{}
	p.X, p.Y = window(in.Problem, slices.Clone(solutions))
	for i, c := range in.Constraints {
		if c.IsEquation() {
			body := s.newField(p.X, p.Y, 241, func(x []float64) float64 { return rowAt(in.Problem, c.Row, x) })
			p.Layers = append(p.Layers, layer(figure.Kind(len(p.Layers)%2), figure.Colour(len(p.Layers)), in.ConstraintName(i), body.contour(c.Lower)...))
		}
	}
	p.Layers = append(p.Layers, layer(figure.Marks, figure.Red, "points", solutions))
	return single("", p)
}

// cornerFigure draws each pair of the first few variables.
func (s *Session) cornerFigure() figure.Figure {
	const mostVars, mostPoints = 5, 2000
	points := s.points
	points.list = points.list[:min(len(points.list), mostPoints)]
	vars := slices.Clone(points.drawn)
	for j := 0; j < len(points.Vars) && len(vars) < mostVars; j++ {
		if len(points.drawn) < 2 && !slices.Contains(vars, j) {
			vars = append(vars, j)
		}
	}
	n, kind := min(len(vars), mostVars), figure.Marks
	if len(points.list) > 40 {
		kind = figure.Dots
	}
	axis := func(j int) figure.Axis {
		if v := points.Vars[j]; points.sampled {
			return figure.Axis{Label: points.VarName(j), Min: v.Lower, Max: v.Upper}
		}
		return figure.Axis{Label: points.VarName(j)}
	}
	if n == 1 {
		path := points.projected(vars[0], vars[0])
		for k := range path {
			path[k].Y = float64(k + 1)
		}
		return single("", figure.Panel{X: axis(vars[0]), Y: figure.Axis{Label: "point"}, Layers: []figure.Layer{layer(kind, figure.Blue, "", path)}})
	}
	f := figure.Figure{Title: count(len(s.points.list), "point"), Columns: n - 1}
	if n < len(points.Vars) {
		f.Title += fmt.Sprintf(", in %d of the %d variables", n, len(points.Vars))
	}
	for y := 1; y < n; y++ {
		for x := range n - 1 {
			p := figure.Panel{X: axis(vars[x]), Y: axis(vars[y])}
			if x < y {
				p.Layers = []figure.Layer{layer(kind, figure.Blue, "", points.projected(vars[x], vars[y]))}
			}
			f.Panels = append(f.Panels, p)
		}
	}
	return f
}

// branchFigure draws the boxes of the first unknowns against the first parameter.
func (s *Session) branchFigure() figure.Figure {
	const mostUnknowns = 2
	points, f := &s.points, figure.Figure{Columns: mostUnknowns}
	param := points.over[0]
	for j := range points.Vars {
		if slices.Contains(points.over, j) || len(f.Panels) == mostUnknowns {
			continue
		}
		proved, undecided, places := layer(figure.Areas, figure.Blue, "proved"), layer(figure.Areas, figure.Red, ""), []figure.Point(nil)
		for _, p := range points.proofs {
			outline := figure.Rectangle(p.box[param].Lo, p.box[param].Hi, p.box[j].Lo, p.box[j].Hi)
			if p.reason == "" {
				proved.Paths = append(proved.Paths, outline)
			} else {
				undecided.Paths, places = append(undecided.Paths, outline), append(places, figure.Point{X: p.box[param].Mid(), Y: p.box[j].Mid()})
			}
		}
		f.Panels = append(f.Panels, figure.Panel{X: figure.Axis{Label: points.VarName(param)}, Y: figure.Axis{Label: points.VarName(j)},
			Layers: []figure.Layer{proved, undecided, layer(figure.Dots, figure.Red, "undecided", places)}})
	}
	f.Columns = len(f.Panels)
	return f
}

// cloudFigure projects a cloud and the solutions on the first two principal components, with variables as shares of their ranges.
func (s *Session) cloudFigure(cloud [][]float64) figure.Figure {
	size, all := len(cloud), slices.Clip(cloud)
	for _, p := range s.points.list {
		all = append(all, p.X)
	}
	data := mat.NewDense(len(all), len(s.points.Vars), nil)
	for j, v := range s.points.Vars {
		mean := 0.0
		for _, x := range all {
			mean += x[j] / float64(len(all))
		}
		for k := 0; k < len(all) && v.Lower < v.Upper; k++ {
			data.Set(k, j, (all[k][j]-mean)/(v.Upper-v.Lower))
		}
	}
	var svd mat.SVD
	if !svd.Factorize(data, mat.SVDThinU) {
		return s.cornerFigure()
	}
	var u mat.Dense
	svd.UTo(&u)
	sizes, total := svd.Values(nil), 1e-300
	for _, v := range sizes {
		total += v * v
	}
	places, numbers := make([]figure.Point, len(all)), figure.Layer{Kind: figure.Labels, Colour: figure.Red}
	for k := range places {
		places[k] = figure.Point{X: sizes[0] * u.At(k, 0), Y: sizes[1] * u.At(k, 1)}
	}
	numbers.Paths = make([][]figure.Point, 1)
	for k, at := range places[size:min(len(places), size+20)] {
		numbers.Paths[0], numbers.Texts = append(numbers.Paths[0], figure.Point{X: at.X, Y: at.Y + sizes[1]/50}), append(numbers.Texts, strconv.Itoa(k+1))
	}
	axis := func(k int) figure.Axis {
		return figure.Axis{Label: fmt.Sprintf("component %d (%.0f %% of the variance)", k+1, 100*sizes[k]*sizes[k]/total)}
	}
	return single("The cloud after the last block", figure.Panel{X: axis(0), Y: axis(1),
		Layers: []figure.Layer{layer(figure.Dots, figure.Blue, "cloud", places[:size]), numbers, layer(figure.Marks, figure.Red, "solutions", places[size:])}})
}
