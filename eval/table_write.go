package eval

import (
	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/stdlib/table"
)

// rowWriter compiles MathProg's form: a row for each member of the table's indexing.
func (c *compiler) rowWriter(decl *ast.Table) func(frame, tableFile) {
	defer c.closeScope(len(c.scope))
	s, over := c.Session, c.indexing(decl.Indexing)
	var headings []func(frame) string
	var values []func(frame) atom
	for _, column := range decl.Columns {
		headings, values = append(headings, c.heading(column, len(c.scope))), append(values, c.scalar(column.Value).atom)
	}
	return func(f frame, file tableFile) {
		t := &table.Table{}
		for _, heading := range headings {
			t.Header = append(t.Header, heading(f))
		}
		over.each(f, func() bool {
			var row table.Row
			for _, value := range values {
				row.Cells = append(row.Cells, s.tableCell(value(f)))
			}
			t.Rows = append(t.Rows, row)
			return true
		})
		s.saveTable(file, t)
	}
}

// An outColumn is a column of AMPL's form. Either it has subscripts of its own, which are matched with the keys,
// or it is evaluated for each key, perhaps as a column for each member of an indexing.
type outColumn struct {
	heading func(frame) string
	series  func(frame) []*series
	over    *indexing
	value   func(frame) atom
}

// tableWriter compiles the writing of a table with keys, or returns nil if nothing is written.
func (c *compiler) tableWriter(decl *ast.Table) func(frame, tableFile) {
	defer c.closeScope(len(c.scope))
	s, dim := c.Session, len(decl.Keys)
	var rows *indexing
	if decl.Arrow == "->" || decl.Arrow == "<->" {
		braces, ok := decl.Set.(*ast.Braces)
		if !ok {
			braces = &ast.Braces{Pos: decl.Set.Start(), Items: []ast.Expr{decl.Set}}
		}
		if rows = c.indexing(braces); len(rows.slots) != dim {
			fail(braces.Pos, "the members of this set have %s, but the table has %s", count(len(rows.slots), "component"), count(dim, "key"))
		}
	}
	keyHeadings, first := c.keyColumns(decl)
	var columns []outColumn
	for _, column := range decl.Columns {
		if flows(decl, column, "OUT") {
			columns = append(columns, c.outColumn(column, dim))
		}
	}
	if rows == nil && columns == nil {
		return nil
	}
	return func(f frame, file tableFile) {
		keys, gathered := s.tableRows(f, decl, rows, columns)
		t := &table.Table{Header: keyHeadings(f), Rows: make([]table.Row, keys.size)}
		addColumn := func(cell func(key []atom) table.Cell) {
			for i, key := range keys.all {
				if copy(f[first:], key); rows != nil {
					rows.bind(f, key)
				}
				s.tick()
				t.Rows[i].Cells = append(t.Rows[i].Cells, cell(key))
			}
		}
		for k := range dim {
			addColumn(func(key []atom) table.Cell { return s.tableCell(key[k]) })
		}
		for j, column := range columns {
			column.over.each(f, func() bool {
				t.Header = append(t.Header, column.heading(f))
				addColumn(func(key []atom) table.Cell {
					if gathered[j] == nil {
						return s.tableCell(column.value(f))
					} else if i := gathered[j].keys.find(key); i >= 0 {
						return s.tableCell(gathered[j].values[i])
					}
					return table.Cell{}
				})
				return true
			})
		}
		s.saveTable(file, t)
	}
}

func (c *compiler) outColumn(column ast.Column, keys int) outColumn {
	scope := len(c.scope)
	defer c.closeScope(scope)
	item := column.Value
	if it, ok := item.(*ast.Iterated); ok && it.Op == "" {
		column.Value = it.Body
	} else if ref, ok := item.(*ast.Ref); !ok || ref.Subscripts != nil || c.dummy(ref.Name) != nil || keys == 0 {
		over := c.indexing(column.Indexing)
		return outColumn{over: over, heading: c.heading(column, scope), value: c.scalar(item).atom}
	}
	return outColumn{over: c.indexing(nil), heading: c.heading(column, scope), series: c.series([]ast.Expr{item})}
}

// tableRows evaluates the columns that have subscripts of their own, and returns the keys: those of the set
// before the arrow, or else all that these columns have.
func (s *Session) tableRows(f frame, decl *ast.Table, rows *indexing, columns []outColumn) (keys *set, gathered []*series) {
	keys, gathered = newSet(len(decl.Keys)), make([]*series, len(columns))
	known := false
	for j, column := range columns {
		if column.series == nil {
			continue
		}
		if gathered[j], known = column.series(f)[0], true; gathered[j].keys.dim != keys.dim || gathered[j].isSet {
			fail(decl.Name.Pos, "%s does not have a value for %s, as the table needs", gathered[j].label, count(keys.dim, "key"))
		}
		for _, key := range gathered[j].keys.all {
			keys.add(key)
		}
	}
	switch {
	case rows != nil:
		keys = rows.members(f)
		checkSize(rows.pos, keys.size)
	case keys.dim == 0:
		keys = scalarDomain()
	case !known:
		failWithHint(decl.Name.Pos, "name their set, as in SET -> [key]", "mdl cannot tell which rows %s has", decl.Name.Text)
	}
	return keys, gathered
}
