package figure

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Text draws the figure in characters, at most so many to a line. Layers differ by their characters, and need no colours.
func (f Figure) Text(width int) string {
	columns := max(f.Columns, 1)
	width = min(max(width, 30*columns), 200) / columns
	var out strings.Builder
	if f.Title != "" {
		out.WriteString(printable(f.Title) + "\n")
	}
	var legend []string
	for row := range slices.Chunk(f.Panels, columns) {
		var lines []string
		for k, panel := range row {
			own, keys := panel.text(width, max(8, min(20, width*3/10)))
			for i, line := range own {
				if i == len(lines) {
					lines = append(lines, "")
				}
				lines[i] += strings.Repeat(" ", max(0, k*width-utf8.RuneCountInString(lines[i]))) + line
			}
			legend = append(legend, slices.DeleteFunc(keys, func(key string) bool { return slices.Contains(legend, key) })...)
		}
		for _, line := range lines {
			out.WriteString(strings.TrimRight(line, " ") + "\n")
		}
	}
	for k, used := 0, 0; k < len(legend); k++ {
		out.WriteString("  " + legend[k])
		if used += 2 + utf8.RuneCountInString(legend[k]); k+1 == len(legend) || used+2+utf8.RuneCountInString(legend[k+1]) > width*columns {
			out.WriteString("\n")
			used = 0
		}
	}
	return out.String()
}

// A canvas is a grid of characters. A braille character holds two by four dots.
type canvas struct {
	Panel
	cells [][]rune
}

const braille = 0x2800

// place returns the position of a point in dots, from the top left.
func (c *canvas) place(p Point) (x, y float64) {
	return c.X.share(p.X) * float64(2*len(c.cells[0])-1), (1 - c.Y.share(p.Y)) * float64(4*len(c.cells)-1)
}

func (c *canvas) put(x, y float64, glyph rune) {
	column, row := int(math.Floor(x+0.5)), int(math.Floor(y+0.5))
	if column < 0 || row < 0 || row/4 >= len(c.cells) || column/2 >= len(c.cells[0]) {
		return
	}
	cell := &c.cells[row/4][column/2]
	if glyph != braille {
		*cell = glyph
		return
	}
	if *cell&^0xff != braille {
		*cell = braille
	}
	*cell |= [2][4]rune{{0x01, 0x02, 0x04, 0x40}, {0x08, 0x10, 0x20, 0x80}}[column%2][row%4]
}

func (c *canvas) line(path []Point, glyph rune) {
	for k := 1; k < len(path); k++ {
		if !path[k-1].finite() || !path[k].finite() {
			continue
		}
		x, y := c.place(path[k-1])
		u, v := c.place(path[k])
		steps := math.Ceil(min(max(math.Abs(u-x), math.Abs(v-y), 1), 1e4))
		for step := 0.0; step <= steps; step++ {
			c.put(x+(u-x)*step/steps, y+(v-y)*step/steps, glyph)
		}
	}
}

// fill covers the cells whose middles lie inside a polygon, and reports whether there are any.
func (c *canvas) fill(path []Point, glyph rune) (filled bool) {
	for row := range c.cells {
		y, crossings := 4*float64(row)+1.5, []float64(nil)
		for k, p := range path {
			a, b := c.place(p)
			if u, v := c.place(path[(k+1)%len(path)]); b <= y != (v <= y) {
				crossings = append(crossings, a+(u-a)*(y-b)/(v-b))
			}
		}
		slices.Sort(crossings)
		for ; len(crossings) >= 2; crossings = crossings[2:] {
			for column := range c.cells[row] {
				if x := 2*float64(column) + 0.5; x >= crossings[0] && x <= crossings[1] {
					c.cells[row][column], filled = glyph, true
				}
			}
		}
	}
	return filled
}

func (c *canvas) label(p Point, text string) {
	x, y := c.place(p)
	runes := []rune(printable(text))
	x = max(0, min(x-float64(len(runes)-1), float64(2*(len(c.cells[0])-len(runes)))))
	for k, r := range runes {
		c.put(x+2*float64(k), y, r)
	}
}

// draw returns the entries of the legend.
func (c *canvas) draw() (legend []string) {
	glyphs := map[Kind][]rune{Lines: {braille, '=', '^', '%', '&', '$'}, Dashes: {'*', '+', '~', '-', '"', '!'},
		Guides: {'.', ':'}, Areas: {'░', '▓', '▒'}, Dots: {'·', ','}, Marks: {'●', 'x', 'o', '#', '@'}}
	if c.Bare {
		glyphs[Guides] = []rune{braille}
	}
	used := map[Kind]int{}
	// A cell has one character, so the guides go behind everything.
	behind := func(l Layer) bool { return l.Kind == Guides }
	front := func(l Layer) bool { return !behind(l) }
	for _, layer := range append(slices.DeleteFunc(slices.Clone(c.Layers), front), slices.DeleteFunc(slices.Clone(c.Layers), behind)...) {
		kind, glyph := layer.Kind, ' '
		if choices := glyphs[kind]; choices != nil {
			glyph = choices[used[kind]%len(choices)]
		}
		used[kind]++
		for _, path := range layer.Paths {
			switch kind {
			case Lines, Dashes, Guides:
				c.line(path, glyph)
			case Areas:
				if !c.fill(path, glyph) && !layer.Seamless { // it is too small to cover a cell
					c.line(path, glyph)
				}
			default:
				c.points(layer, path, glyph)
			}
		}
		if glyph == braille {
			glyph |= 0x12
		}
		if layer.Name != "" && len(layer.Paths) > 0 {
			legend = append(legend, string(glyph)+" "+printable(layer.Name))
		}
	}
	return legend
}

func (c *canvas) points(layer Layer, path []Point, glyph rune) {
	for k, p := range path {
		if x, y := c.place(p); p.finite() && layer.Kind == Labels {
			c.label(p, layer.Texts[k])
		} else if p.finite() {
			c.put(x, y, glyph)
		}
	}
}

// ends returns the values at the ends of an axis, with enough digits to differ.
func (a Axis) ends() (first, last string) {
	digits := 3 + max(0, int(math.Log10(max(-a.Min, a.Max)/(a.Max-a.Min))))
	first, last = strconv.FormatFloat(a.Min, 'g', digits+1, 64), strconv.FormatFloat(a.Max, 'g', digits+1, 64)
	if a.Reversed {
		return last, first
	}
	return first, last
}

func (p Panel) text(width, height int) (lines, legend []string) {
	if len(p.Layers) == 0 {
		return nil, nil
	}
	c := &canvas{Panel: p.fitted()}
	bottom, top := c.Y.ends()
	margin := max(len(top), len(bottom)) + 1
	if p.Bare {
		margin = 0
	}
	for range height {
		c.cells = append(c.cells, slices.Repeat([]rune{' '}, max(8, width-margin-2)))
	}
	legend = c.draw()
	indent, inner := strings.Repeat(" ", margin), len(c.cells[0])
	if p.Title != "" {
		lines = append(lines, indent+printable(p.Title))
	}
	if p.Bare {
		for _, row := range c.cells {
			lines = append(lines, string(row))
		}
		return lines, legend
	}
	lines = append(lines, indent+printable(p.Y.Label))
	for i, row := range c.cells {
		tick := map[int]string{0: top, height - 1: bottom}[i]
		lines = append(lines, indent[len(tick)+1:]+tick+" │"+string(row))
	}
	left, right := c.X.ends()
	name := printable(p.X.Label)
	room := max(2, inner+1-len(left)-len(right)-utf8.RuneCountInString(name))
	return append(lines, indent+"└"+strings.Repeat("─", inner), indent+left+strings.Repeat(" ", room/2)+name+strings.Repeat(" ", room-room/2)+right), legend
}
