// Package figure describes a picture once, and draws it as text for a terminal, or as SVG, PNG or PDF.
package figure

import (
	"math"
	"strings"
	"unicode"
)

// A Figure is a grid of panels, filled row by row. A panel without layers is left blank.
type Figure struct {
	Title   string
	Panels  []Panel
	Columns int // 0 means 1
}

// A Panel is a pair of axes with what is drawn on them, the later layers on top.
type Panel struct {
	Title  string
	X, Y   Axis
	Layers []Layer
	Bare   bool // it is a diagram, and shows no axes
}

// An Axis spans from Min to Max, or if those are equal the layers that are not Clipped.
type Axis struct {
	Label    string
	Min, Max float64
	Reversed bool
}

// A Point is a place on the axes. One that is not finite is left out, and breaks a line.
type Point struct{ X, Y float64 }

// A Layer is some paths in one style.
type Layer struct {
	Kind     Kind
	Name     string // for the legend; may be empty
	Colour   Colour
	Paths    [][]Point
	Texts    []string // of Labels, one for each point of the first path
	Clipped  bool     // it does not widen the axes
	Seamless bool     // its areas join to one, and have no outlines
}

// A Kind is the way in which paths are drawn.
type Kind uint8

// The kinds.
const (
	Lines  Kind = iota
	Dashes      // lines that are told from the others by more than colour
	Guides      // thin lines in the background
	Areas       // each path is the outline of a filled polygon
	Dots        // many small points
	Marks       // a few large ones
	Labels
)

// A Colour is one of Okabe and Ito's, which colour-blind readers can tell apart. Counting on from Blue goes through them.
type Colour uint8

// The colours.
const (
	Blue Colour = iota
	Orange
	Green
	Red
	Purple
	Sky
	Black
	Grey
)

// Rectangle returns the outline of a box.
func Rectangle(left, right, bottom, top float64) []Point {
	return []Point{{left, bottom}, {right, bottom}, {right, top}, {left, top}, {left, bottom}}
}

// far is beyond any axis.
const far = 1e300

func (p Point) finite() bool { return math.Abs(p.X) < far && math.Abs(p.Y) < far }

// fitted returns the panel with the ends of both axes set.
func (p Panel) fitted() Panel {
	fit := func(a *Axis, of func(Point) float64) {
		if a.Min < a.Max && a.Max-a.Min < far {
			return
		}
		lo, hi := math.Inf(1), math.Inf(-1)
		for _, layer := range p.Layers {
			for _, path := range layer.Paths {
				for _, point := range path {
					if point.finite() && !layer.Clipped {
						lo, hi = min(lo, of(point)), max(hi, of(point))
					}
				}
			}
		}
		if lo > hi {
			lo, hi = 0, 1
		}
		margin := (hi - lo) / 25
		if size := max(-lo, hi); margin <= 1e-11*size || margin < 1e-200 {
			margin = max(size/1000, 1e-3)
		}
		a.Min, a.Max = lo-margin, hi+margin
	}
	fit(&p.X, func(q Point) float64 { return q.X })
	fit(&p.Y, func(q Point) float64 { return q.Y })
	return p
}

// share returns where a value lies along an axis, from 0 to 1 within it.
func (a Axis) share(v float64) float64 {
	t := min(max((v-a.Min)/(a.Max-a.Min), -1e4), 1e4)
	if a.Reversed {
		return 1 - t
	}
	return t
}

// printable replaces what could act on a terminal or break a file, such as escape codes and line breaks.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return '?'
		}
		return r
	}, text)
}

// Contours returns the lines on which a function has a level, by marching squares. The function is given by rows, one
// for each of ys, and may be NaN.
func Contours(xs, ys []float64, values [][]float64, level float64) [][]Point {
	type edge struct {
		i, j     int
		vertical bool
	}
	links, places := map[edge][]edge{}, map[edge]Point{}
	var edges []edge
	crossed := func(e edge) bool {
		k, l := e.i, e.j+1
		if e.vertical {
			k, l = e.i+1, e.j
		}
		a, b := values[e.i][e.j]-level, values[k][l]-level
		if !(a <= 0 && b > 0 || b <= 0 && a > 0) || math.IsInf(a-b, 0) {
			return false
		}
		if _, known := places[e]; !known {
			t := a / (a - b)
			places[e], edges = Point{xs[e.j] + t*(xs[l]-xs[e.j]), ys[e.i] + t*(ys[k]-ys[e.i])}, append(edges, e)
		}
		return true
	}
	for i := range len(ys) - 1 {
		for j := range len(xs) - 1 {
			var hit []edge
			for _, e := range [4]edge{{i, j, false}, {i, j + 1, true}, {i + 1, j, false}, {i, j, true}} {
				if crossed(e) {
					hit = append(hit, e)
				}
			}
			for ; len(hit) >= 2; hit = hit[2:] {
				links[hit[0]], links[hit[1]] = append(links[hit[0]], hit[1]), append(links[hit[1]], hit[0])
			}
		}
	}
	var paths [][]Point
	done := map[edge]bool{}
	for _, ends := range []int{1, 2} { // open lines from an end, and then loops
		for _, first := range edges {
			if done[first] || len(links[first]) != ends {
				continue
			}
			var path []Point
			for at, more := first, true; more; {
				path, done[at], more = append(path, places[at]), true, false
				for _, next := range links[at] {
					if !done[next] {
						at, more = next, true
						break
					}
				}
			}
			if ends == 2 {
				path = append(path, path[0])
			}
			paths = append(paths, path)
		}
	}
	return paths
}
