package simplex

import (
	"math"

	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
)

// outside turns a logical's status into that of its row, and back.
func outside(status linear.Status) linear.Status {
	if status <= linear.AtUpper {
		return linear.AtLower + linear.AtUpper - status
	}
	return status
}

// Status returns the status of variable j.
func (s *Solver) Status(j int) linear.Status {
	if j >= s.n {
		return outside(s.status[j])
	}
	return s.status[j]
}

// Basis appends the statuses of the columns and then of the rows to dst.
func (s *Solver) Basis(dst []linear.Status) []linear.Status {
	dst = append(dst, s.status...)
	rows := dst[len(dst)-s.m:]
	for i, status := range rows {
		rows[i] = outside(status)
	}
	return dst
}

// SetBasis starts the next solve from these statuses. Rows beyond those given are basic.
// The basis is repaired if it is singular, has the wrong size, or names bounds that do not exist.
func (s *Solver) SetBasis(cols, rows []linear.Status) {
	s.saveWeights()
	s.cold = false
	copy(s.status, cols)
	for i := range s.m {
		if s.status[s.n+i] = linear.Basic; i < len(rows) {
			s.status[s.n+i] = outside(rows[i])
		}
	}
	s.buildBasis()
}

// saveWeights files the pricing weights by variable: they are good guesses in a nearby basis.
func (s *Solver) saveWeights() {
	for r, j := range s.basis {
		s.savedWeight[j] = s.basics[r].weight
	}
}

// buildBasis lists the basic variables. If they are too many or too few, it chooses a regular basis from them.
func (s *Solver) buildBasis() {
	s.factored, s.dualsKnown = false, false
	s.basis, s.extra = s.basis[:0], s.extra[:0]
	for j := len(s.status) - 1; j >= 0; j-- {
		if s.status[j] != linear.Basic {
			continue
		}
		if len(s.basis) == s.m {
			s.extra, s.status[j] = append(s.extra, int32(j)), linear.AtLower
			continue
		}
		s.position[j], s.basics[len(s.basis)].weight = int32(len(s.basis)), s.savedWeight[j]
		s.basis = append(s.basis, int32(j))
	}
	if len(s.basis) == s.m && len(s.extra) == 0 {
		return
	}
	for len(s.basis) < s.m {
		s.basis = append(s.basis, -1)
	}
	patches := append([]sparse.Defect(nil), s.factor()...)
	for _, j := range s.extra { // rather than the logicals that patched the basis
		if len(patches) == 0 || s.lu.Updates() > 200 {
			break
		}
		if s.status[j] == linear.Basic {
			continue
		}
		s.solveColumn(j)
		for k, patch := range patches {
			if r := int(patch.Col); math.Abs(s.column.Value[r]) > 1e-3 {
				s.lu.SolveLeaving(r, &s.rho)
				s.status[s.basis[r]] = linear.AtLower
				s.basis[r], s.status[j], s.position[j] = j, linear.Basic, patch.Col
				if patches[k] = patches[0]; !s.lu.Update(r, s.column.Value[r]) {
					s.factor()
				}
				patches = patches[1:]
				break
			}
		}
	}
}

// factor factorises the basis, and replaces its dependent columns by logicals. It returns where it did.
func (s *Solver) factor() []sparse.Defect {
	s.lu.Tolerance = 1e-10
	defects := s.lu.FactorBasis(&s.cols, s.basis)
	for _, defect := range defects {
		if j := s.basis[defect.Col]; j >= 0 {
			if s.status[j] = linear.AtLower; s.up[j]-s.basics[defect.Col].value < s.basics[defect.Col].value-s.lo[j] {
				s.status[j] = linear.AtUpper
			}
		}
	}
	for _, defect := range defects {
		j := int32(s.n) + defect.Row
		s.basis[defect.Col], s.status[j], s.position[j] = j, linear.Basic, defect.Col
		s.basics[defect.Col].weight = 1
	}
	s.factored, s.dualsKnown = true, false
	s.Work += 25*s.lu.Size() + len(s.cols.Entries)
	return defects
}

// refactor factorises afresh during a solve. The caller recomputes the values.
func (s *Solver) refactor() {
	if len(s.factor()) > 0 {
		s.distrust()
		s.placeAll()
	}
}

// distrust makes later factorisations more stable, at the price of more fill.
func (s *Solver) distrust() { s.lu.Threshold = min(max(2*s.lu.Threshold, 0.2), 0.8) }

// stale reports whether the updates now cost more than a new factorisation would.
func (s *Solver) stale() bool {
	updates := s.lu.Updates()
	return !s.factored || updates >= max(100, s.m/8) ||
		updates >= 20 && updates*(s.lu.Growth()+4*updates) > 40*s.lu.Size()+4*len(s.cols.Entries)+10*s.n
}

// place puts a nonbasic variable at the bound that status names, or else at one that exists.
func (s *Solver) place(j int32, status linear.Status) {
	lo, up := s.lo[j], s.up[j]
	switch hasLower, hasUpper := lo > -math.MaxFloat64, up < math.MaxFloat64; {
	case hasUpper && (status == linear.AtUpper || !hasLower):
		s.status[j], s.x[j], s.move[j] = linear.AtUpper, up, -1
	case hasLower:
		s.status[j], s.x[j], s.move[j] = linear.AtLower, lo, 1
	default:
		s.status[j], s.x[j], s.move[j] = linear.Free, 0, 0
	}
	if lo >= up || s.lower[j] >= s.upper[j] {
		s.move[j] = 0
	}
}

// placeAll brings the nonbasic values and the partition in line with the statuses and the bounds.
func (s *Solver) placeAll() {
	for j, status := range s.status {
		if status == linear.Basic {
			s.x[j], s.move[j] = 0, 0
		} else {
			s.place(int32(j), status)
		}
	}
	for j, status := range s.status[:s.n] {
		active := status != linear.Basic && s.lower[j] < s.upper[j]
		if active != s.active[j] {
			s.setActive(int32(j), active)
		}
		if active && !s.current[j] && s.dualsKnown {
			s.d[j] = s.reducedCost(j)
		}
		s.current[j] = active
	}
}

// reducedCost computes a column's reduced cost from those of the logicals.
func (s *Solver) reducedCost(j int) float64 {
	d, logicalC, logicalD := s.c[j], s.c[s.n:], s.d[s.n:]
	for _, e := range s.cols.Line(j) {
		d -= e.Value * (logicalC[e.Index] - logicalD[e.Index])
	}
	return d
}

// exchange makes a variable basic at position r, whose variable leaves to the given bound.
// s.column and s.rho must hold the column of the one and the row of the other.
func (s *Solver) exchange(r int, entering int32, value float64, to linear.Status) {
	leaving := s.basis[r]
	s.place(leaving, to)
	if int(leaving) < s.n {
		s.current[leaving] = s.lower[leaving] < s.upper[leaving]
		s.setActive(leaving, s.current[leaving])
	}
	s.setActive(entering, false)
	s.basis[r], s.position[entering], s.status[entering] = entering, int32(r), linear.Basic
	s.x[entering], s.move[entering], s.d[entering] = 0, 0, 0
	s.setBasic(r, value)
	if s.factored = s.lu.Update(r, s.column.Value[r]); !s.factored && s.lu.Updates() < 10 {
		s.distrust()
	}
	s.Iterations++
	s.drift++
	s.Work += 200 + 20*(len(s.rho.Index)+len(s.column.Index)) + 8*len(s.pivotRow) + (s.lu.Size()+s.lu.Growth())/2
}

// setBasic sets the value and the bounds at a position.
func (s *Solver) setBasic(r int, value float64) {
	j, b := s.basis[r], &s.basics[r]
	b.value, b.low, b.high = value, s.lo[j]-s.tolerance[j], s.up[j]+s.tolerance[j]
	if (value < b.low || value > b.high) && !s.listed[r] {
		s.listed[r], s.infeasible = true, append(s.infeasible, int32(r))
	}
}

// computePrimal computes the basic values and the objective, and lists the positions that are out of bounds.
func (s *Solver) computePrimal() {
	rhs, objective := s.dense, 0.0
	for i, x := range s.x[s.n:] {
		rhs[i] = -x
		objective += x * s.c[s.n+i]
	}
	for j, x := range s.x[:s.n] {
		if x != 0 {
			sparse.AddScaled(rhs, -x, s.cols.Line(j))
			objective += x * s.c[j]
		}
	}
	s.lu.Solve(rhs)
	clear(s.listed)
	s.infeasible = s.infeasible[:0]
	for r, value := range rhs {
		s.setBasic(r, value)
		objective += value * s.c[s.basis[r]]
	}
	s.objective, s.drift = objective, 0
	s.Work += 10*(s.n+s.m) + s.lu.Size()
}

// multipliers solves for the duals of these costs, in s.dense.
func (s *Solver) multipliers(cost []float64) []float64 {
	for r, j := range s.basis {
		s.dense[r] = cost[j]
	}
	s.lu.SolveTransposed(s.dense)
	return s.dense
}

// computeDuals computes the reduced costs of the active columns and the logicals.
func (s *Solver) computeDuals() {
	y := s.multipliers(s.c)
	for i, dual := range y {
		s.d[s.n+i] = s.c[s.n+i] - dual
	}
	for j, active := range s.active {
		if s.current[j] = active; active {
			s.d[j] = s.c[j] - sparse.Dot(s.cols.Line(j), y)
		}
	}
	for _, j := range s.basis {
		s.d[j] = 0
	}
	s.dualsKnown = true
}

// dualViolation returns by how much the reduced cost of variable j has the wrong sign.
func (s *Solver) dualViolation(j int) float64 {
	if s.status[j] == linear.Free {
		return math.Abs(s.d[j])
	}
	return -s.d[j] * s.move[j]
}

// uniform returns the next number of a fixed pseudo-random sequence in [0, 1).
func (s *Solver) uniform() float64 {
	s.random = s.random*6364136223846793005 + 1442695040888963407
	return float64(s.random>>11) / (1 << 53)
}
