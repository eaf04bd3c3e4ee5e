package eval

import (
	"math"

	"github.com/mdl-lang/mdl/internal/figure"
	"github.com/mdl-lang/mdl/solvers/inverse"
)

// convergence draws the loss of each evaluation, and the predictions at the estimate.
func (r *estimateReport) convergence(*request) figure.Figure {
	height := func(loss float64) float64 { return math.Log10(max(loss, 1e-3)) }
	var whole, partial, best, fitted, held []figure.Point
	for k, least := range r.progressOfLoss() {
		x, e := float64(k+1), r.History[k]
		if k > 0 {
			best = append(best, figure.Point{X: x, Y: best[len(best)-1].Y})
		}
		if best = append(best, figure.Point{X: x, Y: height(least)}); e.Partial {
			partial = append(partial, figure.Point{X: x, Y: height(e.Loss)})
		} else {
			whole = append(whole, figure.Point{X: x, Y: height(e.Loss)})
		}
	}
	search := figure.Panel{Title: "the search", X: figure.Axis{Label: "evaluation"}, Y: figure.Axis{Label: "log10 of the loss"}, Layers: []figure.Layer{
		layer(figure.Dots, figure.Grey, "given up above", partial), layer(figure.Dots, figure.Blue, "evaluated", whole), layer(figure.Lines, figure.Red, "best so far", best)}}
	lo, hi := math.Inf(1), math.Inf(-1)
	for heldOut, points := range map[bool]*[]figure.Point{false: &fitted, true: &held} {
		_, _, rows := r.misfits(heldOut)
		for _, row := range rows {
			for k, observed := range r.values[row.index] {
				if predicted := r.Predicted[row.index][k]; !math.IsNaN(observed - predicted) {
					*points, lo, hi = append(*points, figure.Point{X: predicted, Y: observed}), min(lo, predicted), max(hi, predicted)
				}
			}
		}
	}
	fit := figure.Panel{Title: "the fit", X: figure.Axis{Label: "predicted"}, Y: figure.Axis{Label: "observed"}, Layers: []figure.Layer{
		layer(figure.Guides, figure.Grey, "", []figure.Point{{X: lo, Y: lo}, {X: hi, Y: hi}}),
		layer(figure.Dots, figure.Green, "fitted", fitted), layer(figure.Marks, figure.Orange, "held out", held)}}
	return figure.Figure{Title: "estimate from " + r.table.file.name, Panels: []figure.Panel{search, fit}, Columns: 2}
}

func (s *Session) profileFigure(r *request) figure.Figure {
	if s.estimated == nil || s.estimated.profiled == nil {
		failWithHint(r.pos, "profile; comes first, after an estimate", "there is no profile to plot")
	}
	return s.estimated.profiled.curves(r)
}

// curves draws each profile over its two intervals.
func (r *profileReport) curves(*request) figure.Figure {
	drawn := figure.Figure{Title: "profile likelihood, with " + r.levelText() + " intervals", Columns: min(len(r.List), 2)}
	for _, p := range r.List {
		drawn.Panels = append(drawn.Panels, r.panel(p))
	}
	return drawn
}

func (r *profileReport) panel(p inverse.Profile) figure.Panel {
	name, margin, unit := r.unknowns[p.Unknown].label, (p.Outer[1]-p.Outer[0])/8, r.OuterThreshold
	if margin == 0 {
		margin = max((p.Range[1]-p.Range[0])/8, 1e-3*(1+math.Abs(p.Outer[0])))
	}
	left, right, top := p.Outer[0]-margin, p.Outer[1]+margin, 2*unit
	var lower, upper []figure.Point
	for _, at := range p.Curve { // a jump is drawn as steep as it is, without coordinates that overflow
		lower = append(lower, figure.Point{X: at.Value, Y: min(at.Lower-r.Estimate.Loss, 100*top)})
		upper = append(upper, figure.Point{X: at.Value, Y: min(at.Upper-r.Estimate.Loss, 100*top)})
	}
	panel := figure.Panel{Title: name + ": " + p.Verdict.String(), X: figure.Axis{Label: name, Min: left, Max: right},
		Y: figure.Axis{Label: "rise in the loss", Min: -0.4 * unit, Max: top}, Layers: []figure.Layer{
			layer(figure.Areas, figure.Sky, "outer", figure.Rectangle(p.Outer[0], p.Outer[1], -0.36*unit, -0.24*unit)),
			layer(figure.Areas, figure.Green, "inner", figure.Rectangle(p.Inner[0], p.Inner[1], -0.2*unit, -0.08*unit)),
			layer(figure.Dashes, figure.Red, "threshold", []figure.Point{{X: left, Y: r.Threshold}, {X: right, Y: r.Threshold}})}}
	if r.method == "bo4io" {
		panel.Layers = append(panel.Layers, layer(figure.Lines, figure.Blue, "lower bound", lower), layer(figure.Lines, figure.Orange, "upper bound", upper))
	} else {
		panel.Layers = append(panel.Layers, layer(figure.Lines, figure.Blue, "profile", upper))
	}
	panel.Layers = append(panel.Layers, layer(figure.Marks, figure.Black, "estimate", []figure.Point{{X: r.Estimate.Values[p.Unknown]}}))
	return panel
}
