package table

import (
	"slices"
	"strconv"
	"strings"
)

// maxCells limits the size of a file, counting the empty cells between the others.
const maxCells = 50_000_000

func errTooManyCells() error {
	return errorAt(0, "the table has more than %d million cells", maxCells/1_000_000)
}

// A field is a cell before its meaning is settled.
type field struct {
	text string
	kind fieldKind
}

type fieldKind uint8

const (
	bare       fieldKind = iota // a number if it looks like one
	quoted                      // a text, unless the quotes have another reason
	literal                     // a text
	stored                      // a number of a workbook
	uncomputed                  // a formula of a workbook that has no value
)

// A record is a row with at least one field that is not empty.
type record struct {
	line     int
	afterGap bool // an empty row precedes it
	fields   []field
}

// A grid is what a file or a sheet holds.
type grid struct {
	records   []record
	separator byte // 0 for a single column or a sheet
	isSheet   bool
	gap       bool
}

func (f field) isEmpty() bool { return f.text == "" && f.kind != uncomputed }

func (g *grid) add(line int, fields []field) {
	empty := !slices.ContainsFunc(fields, func(f field) bool { return !f.isEmpty() })
	if !empty {
		g.records = append(g.records, record{line, g.gap, fields})
	}
	g.gap = empty
}

// table makes a table of the records from the header on.
func (g *grid) table(expected []string) (*Table, error) {
	at, _, err := g.findHeader(expected)
	if err != nil {
		return nil, err
	}
	header, body := g.records[at], g.records[at+1:]
	t := &Table{Rows: make([]Row, len(body))}
	var columns []int
	for k, f := range header.fields {
		if f.text != "" {
			t.Header, columns = append(t.Header, strings.Clone(f.text)), append(columns, k)
		}
	}
	if len(body)*len(columns) > maxCells {
		return nil, errTooManyCells()
	}
	s := g.survey(header, body, columns)
	store := make([]Cell, len(body)*len(columns))
	for i, r := range body {
		if err := g.checkWidth(r, len(header.fields)); err != nil {
			return nil, err
		}
		cells := store[i*len(columns):][:len(columns):len(columns)]
		for c, k := range columns {
			if k >= len(r.fields) {
				break
			}
			var fault string
			if cells[c], fault = s.cell(r.fields[k], c); fault != "" {
				return nil, errorAt(r.line, "in column %q, %s", t.Header[c], fault)
			}
		}
		t.Rows[i] = Row{r.line, cells}
	}
	t.Rows = slices.DeleteFunc(t.Rows, func(r Row) bool {
		return !slices.ContainsFunc(r.Cells, func(c Cell) bool { return c != Cell{} })
	})
	return t, nil
}

// checkWidth refuses a line with more fields than the header, whose cells may all have slipped.
func (g *grid) checkWidth(r record, width int) error {
	for k := width; k < len(r.fields) && !g.isSheet; k++ {
		if !r.fields[k].isEmpty() {
			hint := "a cell that holds the separator needs quotes"
			if g.separator == ',' {
				hint = "a cell that holds a comma, even a decimal comma, needs quotes"
			}
			return errorAt(r.line, "there are %d cells, but the header has %d; %s", len(r.fields), width, hint)
		}
	}
	return nil
}

// A style is how a file writes its numbers.
type style struct {
	*grid
	quotesAll bool    // so quotes say nothing
	inFile    marks   // the decimal marks that are certainly used
	inColumn  []marks //
}

func (g *grid) survey(header record, body []record, columns []int) *style {
	s := &style{grid: g, inColumn: make([]marks, len(columns))}
	hasBare := func(r record) bool {
		return slices.ContainsFunc(r.fields, func(f field) bool { return f.kind == bare && f.text != "" })
	}
	s.quotesAll = !hasBare(header) && !slices.ContainsFunc(body, hasBare)
	for _, r := range body {
		for c, k := range columns {
			if k >= len(r.fields) {
				break
			}
			f := r.fields[k]
			if !s.mayBeNumber(f) && (!g.isSheet || f.kind != literal) || !strings.ContainsAny(f.text, ".,") {
				continue
			}
			if n := parseNumeral(f.text); n.marks != either && !s.isDottedName(f, n) {
				s.inColumn[c] |= n.marks
				s.inFile |= n.marks
			}
		}
	}
	return s
}

func (s *style) mayBeNumber(f field) bool {
	return f.kind == bare || f.kind == quoted && (s.quotesAll || s.usesCommas() && strings.Contains(f.text, ","))
}

// usesCommas reports whether the file is comma-separated, as one with a single column may be.
func (s *style) usesCommas() bool { return s.separator == ',' || s.separator == 0 && !s.isSheet }

// isDottedName reports whether f is like 10.100.200 in a file that is not known to group digits so.
func (s *style) isDottedName(f field, n numeral) bool {
	return s.usesCommas() && n.marks == comma && !strings.Contains(f.text, ",")
}

// cell gives a field of column c its meaning, or says why it has none.
func (s *style) cell(f field, c int) (cell Cell, fault string) {
	if f.kind == uncomputed {
		return cell, "a formula has no stored value; open the workbook in a spreadsheet program and save it"
	}
	cell.Text = f.text
	n, mark := parseNumeral(f.text), point
	if n.marks == 0 {
		return cell, ""
	}
	if f.kind != stored && n.isAmbiguous() {
		if mark = s.decimalMark(f, c); mark == either && !s.mayBeNumber(f) {
			return cell, ""
		} else if mark == either {
			return cell, ambiguity(f.text, n)
		}
	}
	cell.Number = n.value(mark)
	// Among decimal points, "1,2" is more likely a name than a number.
	listLike := s.separator == ',' && n.marks == comma && s.inFile&point != 0
	dotted := s.isDottedName(f, n) && s.inFile != comma
	cell.IsNumber = f.kind == stored || s.mayBeNumber(f) && !n.decorated && !listLike && !dotted
	cell.numeral = !cell.IsNumber
	return cell, ""
}

// decimalMark decides how to read a field like 1.234 or 1,234 in column c. It returns either if that is in doubt.
func (s *style) decimalMark(f field, c int) marks {
	var customary marks
	if hasComma := strings.Contains(f.text, ","); s.usesCommas() && !hasComma {
		customary = point
	} else if s.separator == ';' && hasComma {
		customary = comma
	}
	switch {
	case s.inColumn[c] != 0:
		return s.inColumn[c]
	case s.inFile == either && customary == point: // the file has bare decimal points, and commas only in quotes
		return point
	case s.inFile|customary != 0:
		return s.inFile | customary
	}
	return either
}

func ambiguity(text string, n numeral) string {
	small, large := n.withPoint, n.withComma
	if strings.Contains(text, ",") {
		small, large = large, small
	}
	fraction, whole := strconv.FormatFloat(small, 'f', -1, 64), strconv.FormatFloat(large, 'f', -1, 64)
	return text + " is ambiguous: it may mean " + fraction + " or " + whole +
		"; save the file without thousands separators, or with a number of decimals other than three"
}
