package roots

import (
	"cmp"
	"context"
	"slices"
)

// join returns the boxes that were found, sorted by their groups, and within those by the parameters.
func (t *tracing) join(ctx context.Context) []Box {
	boxes := t.found
	slices.SortStableFunc(boxes, func(a, b Box) int {
		return cmp.Or(provedFirst(a, b), slices.Compare(a.X[t.n:], b.X[t.n:]), slices.Compare(a.X, b.X))
	})
	sides := make([]box, len(boxes))
	for k, b := range boxes {
		sides[k] = b.Sides
	}
	w := t.newTracer(ctx)
	// Boxes of two branches can touch. Those of one share the solution at a common value of the parameters.
	continues := func(a, b box) bool {
		common := slices.Clone(a)
		for j, x := range b {
			common[j] = common[j].Intersect(x)
		}
		return ctx.Err() != nil || touch(w.solutionAt(a, middle(common)), b)
	}
	numbers := map[int]int{}
	for k, leader := range groups(sides, func(a, b int) bool {
		return boxes[a].Proved == boxes[b].Proved && (!boxes[a].Proved || continues(sides[a], sides[b]))
	}) {
		if leader == k {
			numbers[k] = len(numbers)
		}
		boxes[k].Group = numbers[leader]
	}
	slices.SortStableFunc(boxes, func(a, b Box) int { return a.Group - b.Group })
	return boxes
}
