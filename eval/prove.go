package eval

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/mdl-lang/mdl/factor/contract"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/internal/parallel"
)

// A proof is a box that holds exactly one solution, unless there is a reason why that is not proved.
type proof struct {
	box    []interval.Interval
	reason string
}

// provePoints puts each solution that a search has listed to the Krawczyk test, and loads the first again.
func (s *Session) provePoints(r *request) {
	points := &s.points
	if len(points.list) == 0 {
		return
	}
	p := s.instantiate(AsWritten, 0).Problem
	proofs := make([]proof, len(points.list))
	pool := parallel.NewPool(s.threadsOf(r), func() *contract.Krawczyk { return contract.NewKrawczyk(p) })
	_ = pool.Run(r.ctx, len(proofs), 0, func(t *parallel.Task[*contract.Krawczyk]) { // what is not reached has no box
		box, err := t.State.Prove(r.ctx, points.list[t.Index].X)
		if proofs[t.Index].box = box; err != nil && r.ctx.Err() == nil {
			proofs[t.Index].reason = err.Error()
		}
	})
	for k := range proofs {
		if proofs[k].box == nil && proofs[k].reason == "" {
			proofs[k].reason = "the proof was " + s.limitReason(r)
		}
	}
	points.proofs = proofs
	s.usePoint(r.pos, 0)
}

// describeProofs returns the lines of a report that say which points are proved. Unless these are all, more follow.
func describeProofs(proofs []proof, all bool) string {
	var reasons []string // in the order of their first points; "" stands for proved
	numbers, widest := map[string][]int{}, 0.0
	for k, p := range proofs {
		if numbers[p.reason] == nil {
			reasons = append(reasons, p.reason)
		}
		numbers[p.reason] = append(numbers[p.reason], k+1)
		for _, x := range p.box {
			widest = max(widest, x.Width())
		}
	}
	var text strings.Builder
	for _, reason := range reasons {
		own := numbers[reason]
		which := "point " + strconv.Itoa(own[0])
		if all && len(own) == len(proofs) && len(own) > 1 {
			which = "each point"
		} else if len(own) > 1 {
			which = "points " + listSome(len(own), func(k int) string { return strconv.Itoa(own[k]) })
		}
		if reason != "" {
			fmt.Fprintf(&text, "Not proved for %s: %s.\n", which, reason)
			continue
		}
		if widest == 0 {
			fmt.Fprintf(&text, "Proved for %s: it solves the equations exactly.\n", which)
			continue
		}
		_, width := interval.Point(widest).Decimals(1)
		fmt.Fprintf(&text, "Proved for %s: a box around it, at most %s wide, holds exactly one solution.\n", which, width)
	}
	return text.String()
}

// storeBox sets .lo and .hi of the variables of a listing.
func (s *Session) storeBox(vars *listing, box []interval.Interval) {
	for j, m := range vars.all {
		s.store(m, "lo", numberAtom(box[j].Lo))
		s.store(m, "hi", numberAtom(box[j].Hi))
	}
}
