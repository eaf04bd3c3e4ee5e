package eval

import (
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/milp"
	"github.com/mdl-lang/mdl/solvers/tableau"
)

// This file shows the textbook methods for linear problems. They run beside the real solver, which gives the result.

const (
	mostTableauSize = 12  // variables, and constraints
	mostTableaux    = 40  // that are printed
	mostTreeSize    = 30  // variables, and constraints
	mostTreeNodes   = 100 // of the textbook tree
	mostTraceLines  = 200 // of any other trace
)

func pivotRule(r *request) tableau.Rule {
	name := r.values["pivot"].Text
	rules := []string{"dantzig", "bland", "greatest"}
	if name != "" && !slices.Contains(rules, name) {
		failWithHint(r.pos, choices(name, "rules", rules), "there is no pivot rule %s", name)
	}
	return tableau.Rule(max(0, slices.Index(rules, name)))
}

func describeSize(p *factor.Problem) string {
	terms := 0
	for _, c := range p.Constraints {
		terms += len(c.Terms)
	}
	return fmt.Sprintf("%s, %s and %s", count(len(p.Vars), "variable"), count(len(p.Constraints), "constraint"), count(terms, "coefficient"))
}

func (s *Session) traceTableaux(r *request, p *factor.Problem) {
	if max(len(p.Vars), len(p.Constraints)) > mostTableauSize {
		s.sentence("The problem has %s. Tableaux are shown for up to %d variables and constraints.", describeSize(p), mostTableauSize)
		return
	}
	result, err := tableau.Solve(r.ctx, p, tableau.Options{Rule: pivotRule(r), MaxPivots: 5000})
	must(r.pos, err)
	s.sentence("The textbook simplex method. No column is negative. s(C) is the slack of C.")
	if result.Notes != nil {
		s.sentence("So it puts %s.", strings.Join(result.Notes, ", "))
	}
	pivots := 0
	for k, step := range result.Steps {
		if pivots += int(truth(step.Leave >= 0)); k >= mostTableaux && k+1 < len(result.Steps) {
			continue
		}
		if step.Phase == 1 && k == 0 {
			s.printf("\n")
			s.sentence("Phase 1 looks for a feasible corner. It minimises w, the sum of the artificial variables a(C).")
		} else if k > 0 && step.Phase > result.Steps[k-1].Phase {
			s.printf("\n")
			s.sentence("Phase 2 drops the artificial variables, and takes up the objective.")
		}
		s.printTableau(p, k, step)
	}
	s.sentence("That took %s.", count(pivots, "pivot"))
	s.printf("\n")
}

func (s *Session) printTableau(p *factor.Problem, k int, step tableau.Step) {
	objective, last := "w", len(step.Columns)
	if step.Phase == 2 {
		objective = "z"
		if p.Objectives != nil {
			objective = p.ObjectiveName(0)
		}
	}
	columns := make([][]string, last+3)
	columns[0], columns[last+1], columns[last+2] = []string{fmt.Sprintf("tableau %d", k+1)}, []string{"="}, []string{""}
	for j, name := range step.Columns {
		columns[j+1] = []string{name + " "}
	}
	for i, row := range step.Rows {
		label, ratio := objective, ""
		if i < len(step.Basis) {
			if label = step.Columns[step.Basis[i]]; step.Enter >= 0 && row[step.Enter].Sign() > 0 {
				ratio, columns[last+2][0] = new(big.Rat).Quo(row[last], row[step.Enter]).RatString(), "ratio"
			}
		}
		columns[0], columns[last+2] = append(columns[0], label), append(columns[last+2], ratio)
		for j, entry := range row {
			text := entry.RatString()
			if i == step.Leave && j == step.Enter {
				text = "[" + text + "]"
			} else if j < last {
				text += " "
			}
			columns[j+1] = append(columns[j+1], text)
		}
	}
	lines := pad(columns[0], alignLeft)
	for _, column := range columns[1:] {
		for i, cell := range pad(column, alignRight) {
			lines[i] += "  " + cell
		}
	}
	s.printf("\n")
	for _, line := range lines {
		s.printf("%s\n", strings.TrimRight(line, " "))
	}
	s.sentence("%s", describePivot(step, objective))
}

func describePivot(step tableau.Step, objective string) (text string) {
	if step.Repeats >= 0 {
		text = fmt.Sprintf("This is tableau %d again: the rule cycles. From here on Bland's rule is used, which cannot. ", step.Repeats+1)
	}
	last := len(step.Columns)
	switch value := step.Rows[len(step.Basis)][last]; {
	case step.Leave >= 0 && step.Rows[step.Leave][last].Sign() == 0:
		return text + fmt.Sprintf("%s enters and %s leaves. The ratio is 0, so the point does not move: the corner is degenerate.",
			step.Columns[step.Enter], step.Columns[step.Basis[step.Leave]])
	case step.Leave >= 0:
		return text + fmt.Sprintf("%s enters, and %s leaves, since it reaches 0 first.", step.Columns[step.Enter], step.Columns[step.Basis[step.Leave]])
	case step.Enter >= 0:
		return text + fmt.Sprintf("%s improves %s, and no row stops it: the problem is unbounded.", step.Columns[step.Enter], objective)
	case step.Phase == 2:
		return text + fmt.Sprintf("No column improves %s, so %s is optimal.", objective, value.RatString())
	case value.Sign() > 0:
		return text + fmt.Sprintf("No column lowers w below %s, so the problem is infeasible.", value.RatString())
	}
	return text + "w is 0, so this corner is feasible."
}

// textbookTree returns the nodes of plain branch and bound in the order of their solving, or nil for a large problem.
func textbookTree(r *request, p *factor.Problem) (nodes []solvers.Node, finished bool) {
	if max(len(p.Vars), len(p.Constraints)) > mostTreeSize || !p.IsLinear() {
		return nil, false
	}
	result, err := milp.Solve(r.ctx, p, milp.Options{Plain: true, Trace: true, Gap: -1, MaxNodes: mostTreeNodes, Observer: func(e solvers.Event) {
		if node, ok := e.(solvers.Node); ok {
			nodes = append(nodes, node)
		}
	}})
	must(r.pos, err)
	return nodes, result.Status != solvers.Limit
}

// traceTree reports whether it has shown a tree.
func (s *Session) traceTree(r *request, p *factor.Problem) bool {
	nodes, finished := textbookTree(r, p)
	if nodes == nil {
		s.sentence("The problem has %s. The tree is shown for up to %d variables and constraints.", describeSize(p), mostTreeSize)
		return false
	}
	s.sentence("Textbook branch and bound, without cuts or heuristics. The nodes are numbered as they are solved.")
	s.printf("\n")
	children := map[int][]int{}
	for k, node := range nodes {
		children[node.Parent] = append(children[node.Parent], k)
	}
	var show func(k int, first, rest string)
	show = func(k int, first, rest string) {
		s.printf("%s%d  %s\n", first, k+1, s.describeNode(p, nodes[k]))
		for at, child := range children[nodes[k].ID] {
			if at+1 < len(children[nodes[k].ID]) {
				show(child, rest+"+- ", rest+"|  ")
			} else {
				show(child, rest+"`- ", rest+"   ")
			}
		}
	}
	show(0, "", "")
	if s.printf("\n"); !finished {
		s.sentence("It is stopped here, after %s.", count(len(nodes), "node"))
	}
	return true
}

func branchText(p *factor.Problem, node solvers.Node) string {
	if node.Var < 0 {
		return "relaxation"
	} else if node.Up {
		return p.VarName(node.Var) + " >= " + exact(node.Value)
	}
	return p.VarName(node.Var) + " <= " + exact(node.Value)
}

func (s *Session) describeNode(p *factor.Problem, node solvers.Node) string {
	bound := s.figure(node.Bound)
	fate := "bound " + bound + ", fractional"
	switch node.Fate {
	case solvers.Integral:
		fate = "integer solution with " + bound + ", the best so far"
	case solvers.Empty:
		fate = "pruned, infeasible"
	case solvers.Bounded:
		fate = "pruned, bound " + bound + " is no better than the best so far"
	case solvers.Undecided:
		fate = "its relaxation could not be solved"
	}
	return branchText(p, node) + ": " + fate
}
