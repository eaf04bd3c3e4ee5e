package eval

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// This file arranges values in lists and tables, in the manner of AMPL's display.

const absent = "."

func width(text string) int { return utf8.RuneCountInString(text) }

func widest(cells []string) (w int) {
	for _, cell := range cells {
		w = max(w, width(cell))
	}
	return w
}

func spaces(n int) string { return strings.Repeat(" ", max(n, 0)) }

// An alignment says what share of the padding goes to the left, in halves.
type alignment int

const (
	alignLeft alignment = iota
	alignCentre
	alignRight
)

func padTo(cell string, w int, align alignment) string {
	left := (w - width(cell)) * int(align) / 2
	return spaces(left) + cell + spaces(w-width(cell)-left)
}

// pad makes the cells equally wide.
func pad(cells []string, align alignment) []string {
	w, padded := widest(cells), make([]string, len(cells))
	for i, cell := range cells {
		padded[i] = padTo(cell, w, align)
	}
	return padded
}

// padValues makes the cells equally wide, with the decimal points of numbers below each other.
func padValues(cells []string) []string {
	whole, fraction := make([]string, len(cells)), make([]string, len(cells))
	for i, cell := range cells {
		_, err := strconv.ParseFloat(cell, 64)
		if err != nil && cell != absent {
			return pad(cells, alignLeft)
		}
		point := strings.IndexAny(cell, ".e")
		if point < 0 || cell == absent {
			point = len(cell)
		}
		whole[i], fraction[i] = cell[:point], cell[point:]
	}
	whole, fraction = pad(whole, alignRight), pad(fraction, alignLeft)
	for i := range whole {
		whole[i] += fraction[i]
	}
	return whole
}

func (s *Session) printLine(line string) { s.printf("%s\n", strings.TrimRight(line, " ")) }

func (s *Session) gutter() string { return spaces(int(min(s.numberOption("gutter_width"), 100))) }

// printColumns prints equally wide entries down as many columns as fit. The last line ends with end.
func (s *Session) printColumns(entries []string, end string) {
	gutter := s.gutter()
	across := max(1, (int(min(s.numberOption("display_width"), 1e6))+len(gutter))/(widest(entries)+len(gutter)))
	down := (len(entries) + across - 1) / across
	for row := range down {
		var line []string
		for i := row; i < len(entries); i += down {
			line = append(line, entries[i])
		}
		if s.text.WriteString(strings.TrimRight(strings.Join(line, gutter), " ")); row < down-1 {
			s.text.WriteByte('\n')
		}
	}
	s.text.WriteString(end)
}

// A grid is a table of text, with a label for each row and a heading for each column.
type grid struct {
	labels   []string
	headings []string
	columns  [][]string
}

func (g *grid) add(heading string, cells []string) {
	g.headings, g.columns = append(g.headings, heading), append(g.columns, cells)
}

// printGrid prints g in as many pieces as the width demands. Corner and end frame the line of headings.
func (s *Session) printGrid(g grid, corner, end string) {
	gutter, limit := s.gutter(), int(min(s.numberOption("display_width"), 1e6))
	labels := pad(append([]string{corner}, g.labels...), alignLeft)
	lines := slices.Clone(labels)
	flush := func() {
		s.printLine(lines[0] + end)
		for _, line := range lines[1:] {
			s.printLine(line)
		}
		copy(lines, labels)
	}
	for j, heading := range g.headings {
		cells := padValues(g.columns[j])
		w := max(width(heading), widest(cells))
		if j > 0 && width(lines[0])+len(gutter)+w+len(end) > limit {
			flush()
			s.text.WriteByte('\n')
		}
		lines[0] += gutter + padTo(heading, w, alignCentre)
		for i, cell := range cells {
			lines[i+1] += gutter + padTo(cell, w+(w-width(cell))%2, alignCentre)[:w+len(cell)-width(cell)]
		}
	}
	flush()
}

// A tableView is several series with the same number of subscripts, with all their keys in the order of display.
type tableView struct {
	*Session
	group  []*series
	orders []*set
	keys   [][]atom
	format func(atom) string
}

func (s *Session) displayTable(group []*series) {
	v := &tableView{Session: s, group: group, format: s.cellFormat()}
	all := newSet(group[0].keys.dim)
	for _, item := range group {
		if v.orders == nil {
			v.orders = item.orders
		}
		for _, key := range item.keys.all {
			if _, isNew := all.add(key); isNew {
				v.keys = append(v.keys, slices.Clone(key))
			}
		}
	}
	slices.SortFunc(v.keys, func(a, b []atom) int {
		for k := range a {
			if order := v.compareAt(k, a[k], b[k]); order != 0 {
				return order
			}
		}
		return 0
	})
	switch long := float64(len(v.keys)) > s.numberOption("display_1col"); {
	case len(v.keys) == 0:
		for _, item := range group {
			s.printf("%s; #empty\n", item.label)
		}
		return
	case len(group) > 1:
		v.sideBySide()
	case all.dim == 1 || !long || !v.slices():
		v.list(long)
	}
	s.printf(";\n")
}

// compareAt orders the k-th subscripts: by their ordered set if they have one.
func (v *tableView) compareAt(k int, a, b atom) int {
	if order := v.orders[k]; order != nil {
		if byPosition := cmp.Compare(uint(order.find([]atom{a})), uint(order.find([]atom{b}))); byPosition != 0 {
			return byPosition
		}
	}
	return v.compare(a, b)
}

func (v *tableView) cell(item *series, key []atom) string {
	v.tick()
	if i := item.keys.find(key); i >= 0 {
		return v.format(item.values[i])
	}
	return absent
}

func (v *tableView) isZero(cell string) bool { return cell == absent || cell == v.format(0) }

// rows returns the keys to be shown in a list, and the cells of each series.
func (v *tableView) rows() (keys [][]atom, columns [][]string) {
	omit := v.numberOption("omit_zero_rows") != 0
	columns = make([][]string, len(v.group))
	for _, key := range v.keys {
		if omit && !slices.ContainsFunc(v.group, func(item *series) bool { return !v.isZero(v.cell(item, key)) }) {
			continue
		}
		keys = append(keys, key)
		for j, item := range v.group {
			columns[j] = append(columns[j], v.cell(item, key))
		}
	}
	return keys, columns
}

// labels returns the keys as equally wide texts.
func (v *tableView) labels(keys [][]atom, align alignment) []string {
	labels, words := make([]string, len(keys)), make([]string, len(keys))
	for k := range v.orders {
		for i, key := range keys {
			words[i] = v.word(key[k])
		}
		for i, word := range pad(words, align) {
			if k > 0 {
				labels[i] += " "
			}
			labels[i] += word
		}
	}
	return labels
}

func (v *tableView) sideBySide() {
	keys, columns := v.rows()
	g := grid{labels: v.labels(keys, alignLeft), columns: columns}
	const longest = 20
	for _, item := range v.group {
		heading := item.label
		if width(heading) > longest {
			heading = "$" + strconv.Itoa(len(g.headings)+1)
			v.printf("# %s = %s\n", heading, item.label)
		}
		g.headings = append(g.headings, heading)
	}
	v.printGrid(g, ":", "    :=")
}

func (v *tableView) list(long bool) {
	keys, columns := v.rows()
	heading, align, gap := " :=", alignLeft, "   "
	if len(v.orders) == 1 {
		heading, align, gap = " [*] :=", alignRight, "  "
	}
	if long = long && len(v.orders) == 1 && len(keys) > 0; long {
		gap = " "
	}
	v.printf("%s%s\n", v.group[0].label, heading)
	lines := v.labels(keys, align)
	for i, value := range padValues(columns[0]) {
		if lines[i] += gap + value; !long {
			v.printLine(lines[i])
		}
	}
	if long {
		v.printColumns(lines, "\n")
	}
}

// distinct returns the k-th subscripts that occur among the keys, in order.
func (v *tableView) distinct(keys [][]atom, k int) []atom {
	seen := newSet(1)
	for _, key := range keys {
		seen.add(key[k : k+1])
	}
	return slices.SortedFunc(slices.Values(seen.atoms), func(a, b atom) int { return v.compareAt(k, a, b) })
}

// slices prints one series as two-dimensional tables over the two subscripts that have the most values.
// It prints nothing, and reports false, if the tables would be mostly empty.
func (v *tableView) slices() bool {
	positions, sizes := make([]int, len(v.orders)), make([]int, len(v.orders))
	for k := range positions {
		positions[k], sizes[k] = k, len(v.distinct(v.keys, k))
	}
	slices.SortStableFunc(positions, func(a, b int) int { return cmp.Or(sizes[b]-sizes[a], b-a) })
	down, across := min(positions[0], positions[1]), max(positions[0], positions[1])
	others := newSet(len(positions))
	var parts [][][]atom
	for _, key := range v.keys {
		rest := slices.Clone(key)
		rest[down], rest[across] = 0, 0
		i, isNew := others.add(rest)
		if isNew {
			parts = append(parts, nil)
		}
		parts[i] = append(parts[i], key)
	}
	if cells := float64(len(parts)) * float64(sizes[down]) * float64(sizes[across]); cells > 1000 && cells > 10*float64(len(v.keys)) {
		return false
	}
	for i, keys := range parts {
		if i == 0 {
			v.text.WriteString(v.group[0].label)
		} else {
			v.text.WriteByte('\n')
		}
		v.slice(keys, down, across)
	}
	return true
}

func (v *tableView) slice(keys [][]atom, down, across int) {
	key, template := slices.Clone(keys[0]), make([]string, len(v.orders))
	for k, a := range key {
		template[k] = v.word(a)
	}
	template[down], template[across] = "*", "*"
	v.printf(" [%s]", strings.Join(template, ","))
	rows, columns := v.distinct(keys, down), v.distinct(keys, across)
	if float64(len(rows)-len(columns)) < v.numberOption("display_transpose") {
		rows, columns, down, across = columns, rows, across, down
		v.text.WriteString(" (tr)")
	}
	v.text.WriteByte('\n')
	cell := func(row, column atom) string {
		key[down], key[across] = row, column
		return v.cell(v.group[0], key)
	}
	if v.numberOption("omit_zero_rows") != 0 {
		rows = slices.DeleteFunc(rows, func(row atom) bool {
			return !slices.ContainsFunc(columns, func(column atom) bool { return !v.isZero(cell(row, column)) })
		})
	}
	var g grid
	for _, row := range rows {
		g.labels = append(g.labels, v.word(row))
	}
	for _, column := range columns {
		cells := make([]string, len(rows))
		for i, row := range rows {
			cells[i] = cell(row, column)
		}
		if v.numberOption("omit_zero_cols") == 0 || slices.ContainsFunc(cells, func(text string) bool { return !v.isZero(text) }) {
			g.add(v.word(column), cells)
		}
	}
	v.printGrid(g, ":", "    :=")
}
