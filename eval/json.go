package eval

import (
	"encoding/json"
	"math"

	"github.com/mdl-lang/mdl/ast"
)

// This file writes results as JSON. docs/json.md has the shapes, which may grow but not change.

// A jsonResult lists what a command leaves behind, for its object.
type jsonResult struct {
	solves   bool     // it sets solve_result and the variables
	points   bool     // it may leave points
	suffixes []string // those that it stores
	generics []string
}

func jsonResults() map[string]jsonResult {
	return map[string]jsonResult{
		"solve":     {solves: true, points: true, suffixes: []string{"dual", "bestbound"}},
		"solve all": {solves: true, points: true},
		"sample":    {solves: true, points: true, generics: []string{"_evaluations"}},
		"bound":     {generics: []string{"_lo", "_hi"}},
		"tighten":   {suffixes: []string{"lo", "hi"}},
		"tear":      {suffixes: []string{"block"}, generics: []string{"_nblocks", "_border", "_maxblock"}},
	}
}

// asJSON runs a command, and prints its object if it has printed or is one with results.
func (s *Session) asJSON(cmd *ast.Command, run func()) {
	s.fields = map[string]any{}
	defer func() { s.fields = nil }()
	points := s.points.instance
	run()
	result, hasResults := jsonResults()[cmd.Verb]
	if s.checking != nil || !hasResults && s.text.Len() == 0 && len(s.fields) == 0 {
		return
	}
	s.fields["command"], s.fields["text"] = cmd.Verb, s.text.String()
	if cmd.Source != nil {
		s.fields["at"] = cmd.Location()
	}
	if result.solves {
		s.recordSolve(cmd.Pos)
	}
	if result.points && s.points.instance != points {
		s.recordPoints()
	}
	for _, name := range result.suffixes {
		s.recordSuffix(name)
	}
	for _, name := range result.generics {
		s.recordGeneric(name)
	}
	s.text.Reset()
	encoder := json.NewEncoder(&s.text)
	encoder.SetEscapeHTML(false)
	must(cmd.Pos, encoder.Encode(s.fields))
	s.fields = nil
	s.emit()
}

// jsonNumber spells what JSON has no number for.
func jsonNumber(v float64) any {
	switch {
	case math.IsNaN(v):
		return nil
	case math.IsInf(v, 0):
		return exact(v)
	}
	return v + 0
}

func (s *Session) jsonAtoms(atoms []atom) []any {
	values := make([]any, len(atoms))
	for k, a := range atoms {
		if a.isString() {
			values[k] = s.textOf(a)
		} else {
			values[k] = jsonNumber(a.number())
		}
	}
	return values
}

// record adds to a list in the object, if one is being made.
func (s *Session) record(field string, value func() any) {
	if s.fields != nil {
		list, _ := s.fields[field].([]any)
		s.fields[field] = append(list, value())
	}
}

func (s *Session) recordValues(values []atom) {
	s.record("rows", func() any { return s.jsonAtoms(values) })
}

func (s *Session) recordSeries(all []*series) {
	for _, item := range all {
		s.record("items", func() any {
			entries := []any{}
			for i, key := range item.keys.all {
				entry := map[string]any{"key": s.jsonAtoms(key)}
				if item.isSet {
					members := []any{}
					for _, t := range item.sets[i].all {
						members = append(members, s.jsonAtoms(t))
					}
					entry["members"] = members
				} else {
					entry["value"] = s.jsonAtoms(item.values[i : i+1])[0]
				}
				entries = append(entries, entry)
			}
			return map[string]any{"name": item.label, "entries": entries}
		})
	}
}

func (s *Session) recordSolve(pos ast.Pos) {
	s.fields["solve_result"], s.fields["solve_message"] = s.solveResult(), s.message
	variables := map[string]any{}
	for _, m := range s.listing(listingKey{variableRole, true}).all {
		variables[s.nameOf(m)] = jsonNumber(s.value(pos, m))
	}
	s.fields["variables"] = variables
	if objs := s.listing(listingKey{objectiveRole, true}); objs.size > 0 {
		value := math.NaN()
		_ = s.guard(func() { value = s.level(pos, objs.at(0)) }) // null where it is undefined
		s.fields["objective"] = map[string]any{"name": s.nameOf(objs.at(0)), "value": jsonNumber(value)}
	}
}

func (s *Session) recordPoints() {
	points := []any{}
	for k, p := range s.points.list {
		values, box := map[string]any{}, map[string]any{}
		point := map[string]any{"variables": values, "proved": false}
		for j, x := range p.X {
			values[s.points.VarName(j)] = jsonNumber(x)
		}
		if s.points.proofs != nil && s.points.proofs[k].box != nil {
			for j, side := range s.points.proofs[k].box {
				box[s.points.VarName(j)] = []any{jsonNumber(side.Lo), jsonNumber(side.Hi)}
			}
			point["box"], point["proved"] = box, s.points.proofs[k].reason == ""
		}
		points = append(points, point)
	}
	s.fields["points"], s.fields["complete"] = points, s.points.complete
}

func (s *Session) recordSuffix(name string) {
	values := map[string]any{}
	for role := range s.byRole {
		for _, comp := range s.byRole[role] {
			for i, a := range comp.suffixes[name] {
				if a != noValue {
					values[s.nameOf(member{comp, i})] = s.jsonAtoms([]atom{a})[0]
				}
			}
		}
	}
	if len(values) > 0 {
		s.fields[name] = values
	}
}

// recordGeneric adds a generic name: a scalar as a value, and an indexed one as a list.
func (s *Session) recordGeneric(name string) {
	c := s.newCompiler()
	gather := c.series([]ast.Expr{&ast.Ref{Name: name}})
	item := gather(c.newFrame())[0]
	if values := s.jsonAtoms(item.values); item.keys.dim == 0 {
		s.fields[name] = values[0]
	} else {
		s.fields[name] = values
	}
}
