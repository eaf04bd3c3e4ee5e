package eval

import (
	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/stdlib/table"
)

// An inColumn gives the cells of a column, or of one for each member of an indexing, to a parameter or a variable.
type inColumn struct {
	ref        *ast.Ref
	target     declared
	over       *indexing
	heading    func(frame) string
	subscripts func(frame) []atom
}

// tableReader compiles the reading of a table, or returns nil if nothing is read.
func (c *compiler) tableReader(decl *ast.Table) func(frame, tableFile) {
	defer c.closeScope(len(c.scope))
	s := c.Session
	keyHeadings, first := c.keyColumns(decl)
	key := func(f frame) []atom { return f[first : first+len(decl.Keys)] }
	var members *setDecl
	if decl.Arrow == "<-" || decl.Arrow == "<->" {
		members = c.keySet(decl)
	}
	var columns []*inColumn
	for _, column := range decl.Columns {
		if flows(decl, column, "IN") {
			if in := c.inColumn(decl, column, key); in != nil {
				columns = append(columns, in)
			}
		}
	}
	if members == nil && columns == nil {
		return nil
	}
	return func(f frame, file tableFile) {
		expected := keyHeadings(f)
		for _, column := range columns {
			column.over.each(f, func() bool { expected = append(expected, column.heading(f)); return true })
		}
		r := &tableReading{Session: s, openTable: s.openTable(file, expected), replaces: !actsAtOnce(decl)}
		defer r.finish()
		keys := r.keys(keyHeadings(f))
		if members != nil {
			r.giveMembers(decl.Set.Start(), members, keys)
		}
		for _, column := range columns {
			r.giveColumn(f, column, keys, key(f))
		}
		r.undo, s.hasData = nil, true
	}
}

func (c *compiler) keySet(decl *ast.Table) *setDecl {
	if ref, ok := decl.Set.(*ast.Ref); ok {
		if d, ok := c.resolve(ref).(*setDecl); ok && d.dim == 0 && d.dimen == len(decl.Keys) {
			return d
		}
	}
	fail(decl.Set.Start(), "the arrow needs a set whose members have %s, one for each key", count(len(decl.Keys), "component"))
	return nil
}

// inColumn returns nil for a column that can only be written, and has no direction of its own.
func (c *compiler) inColumn(decl *ast.Table, column ast.Column, key func(frame) []atom) *inColumn {
	scope := len(c.scope)
	defer c.closeScope(scope)
	in := &inColumn{over: c.indexing(column.Indexing), subscripts: key}
	ref, ok := column.Value.(*ast.Ref)
	if !ok || ref.Suffix != "" {
		if decl.Direction != "IN" && column.Direction != "IN" {
			return nil
		}
		fail(column.Value.Start(), "a column can be read into a parameter or a variable")
	}
	in.ref, in.target, in.heading = ref, c.resolve(ref), c.heading(column, scope)
	if dim := in.target.base().dim; ref.Subscripts != nil {
		in.subscripts = c.subscripts(ref, dim).get
	} else if dim != len(decl.Keys) {
		fail(ref.Pos, "%s takes %s, but the table has %s", ref.Name, count(dim, "subscript"), count(len(decl.Keys), "key"))
	}
	return in
}

// A tableReading gives a table's values to the model. If that fails, it takes them all back.
type tableReading struct {
	*Session
	*openTable
	replaces bool // earlier data, as AMPL's read table does
	undo     []func()
}

func (r *tableReading) finish() {
	for i := len(r.undo) - 1; i >= 0; i-- {
		r.undo[i]()
	}
	r.changed()
}

func (r *tableReading) atomIn(cell table.Cell) atom {
	if cell.IsNumber {
		return numberAtom(cell.Number)
	}
	return r.stringAtom(cell.Text)
}

// keys returns the key of each row. As in MathProg, the heading RECNO numbers the rows.
func (r *tableReading) keys(headings []string) [][]atom {
	keys := make([][]atom, len(r.Rows))
	for _, heading := range headings {
		j, err := r.Column(heading)
		if heading != "RECNO" {
			r.check(err)
		}
		for i, row := range r.Rows {
			switch r.tick(); {
			case err != nil:
				keys[i] = append(keys[i], intAtom(i+1))
			case !row.Cells[j].IsNumber && row.Cells[j].Text == "":
				r.fail(row.Line, "the key %s is empty", r.Header[j])
			default:
				keys[i] = append(keys[i], r.atomIn(row.Cells[j]))
			}
		}
	}
	return keys
}

func (r *tableReading) allowReplacing(d declared) {
	if h, ok := d.(holder); ok && r.replaces {
		h.allowUpdate()
	}
}

func (r *tableReading) giveMembers(pos ast.Pos, target *setDecl, keys [][]atom) {
	members := newSet(target.dimen)
	for i, key := range keys {
		if _, isNew := members.add(key); !isNew {
			r.fail(r.Rows[i].Line, "%s is listed twice for %s", r.memberText(key), target.name)
		}
	}
	r.allowReplacing(target)
	r.undo = append(r.undo, r.giveSet(pos, target, nil, members))
}

func (r *tableReading) giveColumn(f frame, column *inColumn, keys [][]atom, key []atom) {
	r.allowReplacing(column.target)
	to := r.sinkFor(column.ref.Pos, column.target)
	r.undo = append(r.undo, to.undo)
	p, isParam := column.target.(*param)
	column.over.each(f, func() bool {
		j, err := r.Column(column.heading(f))
		r.check(err)
		for i, row := range r.Rows {
			cell := row.Cells[j]
			if r.tick(); !cell.IsNumber && (cell.Text == "" || cell.Text == ".") {
				continue
			}
			if !isParam || !p.symbolic {
				if cell.Number, cell.IsNumber = cell.AsNumber(); !cell.IsNumber {
					r.fail(row.Line, "%q in the column %s is not a number", cell.Text, r.Header[j])
				}
			}
			copy(key, keys[i])
			to.put(r.pos(row.Line), column.subscripts(f), r.atomIn(cell))
		}
		return true
	})
}
