package manifold

import (
	"math"
	"slices"
)

// A traversal picks points farthest first: always the one that is farthest from all that were picked.
//
// The first is the one nearest to the mean. Distances only shrink as points are picked, so it keeps the candidates in a
// heap by their last known distance, and brings only the top one up to date, and that only until it is no longer the top.
type traversal struct {
	dim    int       // a multiple of 4
	picked []float32 // their coordinates
}

type candidate struct {
	distance float32 // squared, to the nearest of the first so many picked points
	priority float32 // that times its weight
	seen     int32
	index    int32
}

// pick takes up to count of the points, given by their coordinates, and returns their indices in order.
// A point's squared distance counts times its weight, which is at most 1.
// It stops when all the others coincide with some that were picked, in this call or before.
func (t *traversal) pick(coordinates, weights []float32, count int) (order []int) {
	const coincident = 1e-12
	heap := make([]candidate, len(coordinates)/t.dim)
	for i := range heap {
		heap[i] = candidate{distance: math.MaxFloat32, priority: math.MaxFloat32, index: int32(i)}
	}
	if len(t.picked) == 0 && len(heap) > 0 {
		first := t.central(coordinates)
		heap[0], heap[first] = heap[first], heap[0]
	}
	for len(order) < count && len(heap) > 0 && heap[0].priority > coincident {
		top := &heap[0]
		own := coordinates[int(top.index)*t.dim:][:t.dim]
		rival := float32(coincident)
		for _, child := range heap[1:min(3, len(heap))] {
			rival = max(rival, child.priority)
		}
		rest := t.picked[int(top.seen)*t.dim:]
		for ; len(rest) > 0 && top.priority >= rival; rest = rest[t.dim:] {
			if d := squaredDistance(own, rest, top.distance); d < top.distance {
				top.distance, top.priority = d, d*weights[top.index]
			}
			top.seen++
		}
		if top.priority >= rival {
			order, t.picked = append(order, int(top.index)), append(t.picked, own...)
			heap[0], heap = heap[len(heap)-1], heap[:len(heap)-1]
		}
		siftDown(heap)
	}
	return order
}

// central returns the point that is nearest to the mean of all.
func (t *traversal) central(coordinates []float32) (index int) {
	mean := make([]float32, t.dim)
	share := float32(t.dim) / float32(len(coordinates))
	for p := range slices.Chunk(coordinates, t.dim) {
		for k, v := range p {
			mean[k] += share * v
		}
	}
	least := float32(math.MaxFloat32)
	for i := range len(coordinates) / t.dim {
		if d := squaredDistance(mean, coordinates[i*t.dim:], least); d < least {
			index, least = i, d
		}
	}
	return index
}

func siftDown(heap []candidate) {
	for at := 0; ; {
		child := 2*at + 1
		if child+1 < len(heap) && heap[child+1].priority > heap[child].priority {
			child++
		}
		if child >= len(heap) || heap[child].priority <= heap[at].priority {
			return
		}
		heap[at], heap[child], at = heap[child], heap[at], child
	}
}

// squaredDistance is between a and the start of b. It may stop early once the result is known to reach limit.
func squaredDistance(a, b []float32, limit float32) (sum float32) {
	for len(a) >= 4 && len(b) >= 4 && sum < limit {
		d0, d1, d2, d3 := a[0]-b[0], a[1]-b[1], a[2]-b[2], a[3]-b[3]
		sum += (d0*d0 + d1*d1) + (d2*d2 + d3*d3)
		a, b = a[4:], b[4:]
	}
	return sum
}
