package tearing

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A level is the rows and columns to which a user's ordering gives one number.
type level struct {
	number     int
	rows, cols []int
}

// follow checks a user's ordering, and cuts it into parts wherever the levels so far are square and need no others.
func (s *system) follow(o *Ordering) ([]Part, error) {
	if len(o.Vars) != len(s.problem.Vars) || len(o.Constraints) != len(s.problem.Constraints) {
		return nil, fmt.Errorf("the ordering numbers %d variables and %d constraints, but the problem has %d and %d",
			len(o.Vars), len(o.Constraints), len(s.problem.Vars), len(s.problem.Constraints))
	}
	levels := s.levels(o)
	levelOf := make([]int, len(s.cols))
	for k, l := range levels {
		for _, j := range l.cols {
			levelOf[j] = k
		}
	}
	var (
		parts []Part
		part  Part
		needs int // the last level that a row so far uses
	)
	for k, l := range levels {
		b := s.block(l.rows, l.cols)
		if len(l.rows) == 0 || len(l.cols) == 0 {
			part.Border.Vars = append(part.Border.Vars, b.Vars...)
			part.Border.Equations = append(part.Border.Equations, b.Equations...)
		} else {
			if err := s.checkBlock(l); err != nil {
				return nil, err
			}
			part.Blocks = append(part.Blocks, b)
		}
		for _, i := range l.rows {
			for _, use := range s.rows[i] {
				at := levelOf[use.Var]
				if at > k && len(l.cols) > 0 && len(levels[at].rows) > 0 {
					return nil, fmt.Errorf("equation %s of block %d uses variable %s of the later block %d",
						s.problem.ConstraintName(s.rowID[i]), l.number, s.problem.VarName(s.colID[use.Var]), levels[at].number)
				}
				needs = max(needs, at)
			}
		}
		if needs <= k && len(part.Border.Vars) == len(part.Border.Equations) {
			parts, part = append(parts, part), Part{}
		}
	}
	if part.Border.Vars != nil { // it is underdetermined
		parts = append(parts, part)
	}
	return parts, nil
}

func (s *system) levels(o *Ordering) []*level {
	byNumber := map[int]*level{}
	get := func(number int) *level {
		if byNumber[number] == nil {
			byNumber[number] = &level{number: number}
		}
		return byNumber[number]
	}
	for i, id := range s.rowID {
		l := get(o.Constraints[id])
		l.rows = append(l.rows, i)
	}
	for j, id := range s.colID {
		l := get(o.Vars[id])
		l.cols = append(l.cols, j)
	}
	var levels []*level
	for _, number := range slices.Sorted(maps.Keys(byNumber)) {
		levels = append(levels, byNumber[number])
	}
	return levels
}

// checkBlock fails unless the level is square and structurally regular.
func (s *system) checkBlock(l *level) error {
	sub := s.restrict(l.rows, l.cols)
	if len(l.rows) != len(l.cols) {
		return fmt.Errorf("block %d of the ordering is not square: it has %s and %s", l.number,
			listed(sub.rowID, "equation", s.problem.ConstraintName), listed(sub.colID, "variable", s.problem.VarName))
	}
	if m := sub.maximumMatching(); !m.perfect() {
		over, under, _ := sub.coarseParts(m)
		return fmt.Errorf("block %d of the ordering is structurally singular; %s",
			l.number, strings.Join(s.faults(over, under), "; "))
	}
	return nil
}
