package ldl

import (
	"context"
	"math"
)

// A vertex of the quotient graph is first a variable, which may stand for several rows with the same neighbours, and
// once eliminated an element: the clique of its neighbours.
type vertex struct {
	start, length int32 // its list in the pool: a variable's elements and then its variables; an element's variables
	elements      int32 // how many of a variable's list are elements
	weight        int32 // the rows that a variable stands for; 0 for everything else
	degree        int32 // a variable's approximate external degree; an element's weight, or -1 once it is absorbed
	outside       int32 // the weight of an element's variables that the newest element lacks
	mark          int32
	previous      int32 // in the list of equal degree
	next          int32 // in that list, or in the list of equal hash
	member, last  int32 // the chain of rows that a variable stands for
	hash          int32
}

type quotientGraph struct {
	vertices         []vertex
	pool             []int32
	byDegree, byHash []int32
	least, remaining int32
	stamp            int32
	order            []int32
}

// minimumDegree returns the rows in the order of Amestoy, Davis and Duff ("An approximate minimum degree ordering
// algorithm", 1996), with the dense rows last. It returns nil if ctx ends.
func minimumDegree(ctx context.Context, adjacent lists) []int32 {
	n := int32(adjacent.len())
	q := quotientGraph{vertices: make([]vertex, n), pool: append(make([]int32, 0, 2*len(adjacent.items)), adjacent.items...),
		byDegree: filled(int(n)+1, -1), byHash: filled(int(n), -1), order: make([]int32, 0, n)}
	denseFrom := int32(max(16, 10*math.Sqrt(float64(n))))
	var dense []int32
	for i := range n {
		v := &q.vertices[i]
		*v = vertex{start: adjacent.start[i], length: int32(len(adjacent.of(i))), weight: 1, member: -1, last: i}
		if v.length > denseFrom {
			v.weight, dense = 0, append(dense, i)
		}
		q.remaining += v.weight
	}
	for i := n - 1; i >= 0; i-- {
		if v := &q.vertices[i]; v.weight > 0 {
			for _, j := range q.list(v) {
				v.degree += q.vertices[j].weight
			}
			q.link(i)
		}
	}
	for step := 0; q.remaining > 0; step++ {
		if step%64 == 0 && ctx.Err() != nil {
			return nil
		}
		for q.byDegree[q.least] < 0 {
			q.least++
		}
		q.eliminate(q.byDegree[q.least])
	}
	return append(q.order, dense...)
}

func (q *quotientGraph) list(v *vertex) []int32 { return q.pool[v.start : v.start+v.length] }

func (q *quotientGraph) link(i int32) {
	v := &q.vertices[i]
	v.previous, v.next = -1, q.byDegree[v.degree]
	if v.next >= 0 {
		q.vertices[v.next].previous = i
	}
	q.byDegree[v.degree], q.least = i, min(q.least, v.degree)
}

func (q *quotientGraph) unlink(v *vertex) {
	if v.next >= 0 {
		q.vertices[v.next].previous = v.previous
	}
	if v.previous >= 0 {
		q.vertices[v.previous].next = v.next
	} else {
		q.byDegree[v.degree] = v.next
	}
}

// emit appends the rows of a variable to the order.
func (q *quotientGraph) emit(i int32) {
	q.remaining -= q.vertices[i].weight
	q.vertices[i].weight = 0
	for ; i >= 0; i = q.vertices[i].member {
		q.order = append(q.order, i)
	}
}

func (q *quotientGraph) eliminate(pivot int32) {
	p := &q.vertices[pivot]
	q.unlink(p)
	q.emit(pivot)
	q.formElement(p)
	clique := q.list(p)
	for _, i := range clique {
		v := &q.vertices[i]
		for _, k := range q.list(v)[:v.elements] {
			e := &q.vertices[k]
			if e.mark != q.stamp {
				e.mark, e.outside = q.stamp, e.degree
			}
			e.outside -= v.weight
		}
	}
	for _, i := range clique {
		q.prune(i, pivot)
	}
	for _, i := range clique {
		if v := &q.vertices[i]; v.weight > 0 {
			q.mergeTwins(v.hash)
		}
	}
	p.length = 0
	for _, i := range clique {
		if v := &q.vertices[i]; v.weight > 0 {
			v.degree = min(v.degree+p.degree, q.remaining) - v.weight
			q.link(i)
			clique[p.length] = i
			p.length++
		}
	}
}

// formElement turns p into the element of its neighbours, marks them, and absorbs its elements.
func (q *quotientGraph) formElement(p *vertex) {
	q.stamp++
	start, weight := int32(len(q.pool)), int32(0)
	add := func(variables []int32) {
		for _, i := range variables {
			if v := &q.vertices[i]; v.weight > 0 && v.mark != q.stamp {
				v.mark, weight, q.pool = q.stamp, weight+v.weight, append(q.pool, i)
				q.unlink(v)
			}
		}
	}
	for _, k := range q.list(p)[:p.elements] {
		if e := &q.vertices[k]; e.degree >= 0 {
			add(q.list(e))
			e.degree = -1
		}
	}
	add(q.list(p)[p.elements:])
	p.start, p.length, p.degree = start, int32(len(q.pool))-start, weight
}

// prune drops from the list of variable i what the new element covers, and bounds its degree outside that element.
func (q *quotientGraph) prune(i, pivot int32) {
	v := &q.vertices[i]
	list, kept, degree, hash := q.list(v), int32(0), 0, uint32(0)
	for _, k := range list[:v.elements] {
		if e := &q.vertices[k]; e.degree >= 0 && e.outside > 0 {
			list[kept], degree, hash = k, degree+int(e.outside), hash+uint32(k)
			kept++
		} else {
			e.degree = -1
		}
	}
	elements := kept
	for _, j := range list[v.elements:] {
		if u := &q.vertices[j]; u.weight > 0 && u.mark != q.stamp {
			list[kept], degree, hash = j, degree+int(u.weight), hash+uint32(j)
			kept++
		}
	}
	if kept == 0 { // it goes with the pivot, at no cost
		q.vertices[pivot].degree -= v.weight
		q.emit(i)
		return
	}
	// The list has lost the pivot or one of its elements, so there is room.
	list[kept] = list[elements]
	list[elements] = list[0]
	list[0] = pivot
	v.length, v.elements, v.degree = kept+1, elements+1, int32(min(int(v.degree), degree))
	v.hash = int32(hash % uint32(len(q.byHash)))
	v.next, q.byHash[v.hash] = q.byHash[v.hash], i
}

// mergeTwins joins the variables with this hash that have the same list.
func (q *quotientGraph) mergeTwins(hash int32) {
	for i := q.byHash[hash]; i >= 0; i = q.vertices[i].next {
		v := &q.vertices[i]
		if v.weight == 0 || v.next < 0 {
			continue
		}
		q.stamp++
		for _, k := range q.list(v) {
			q.vertices[k].mark = q.stamp
		}
		for j := v.next; j >= 0; j = q.vertices[j].next {
			if u := &q.vertices[j]; u.weight > 0 && u.length == v.length && q.allMarked(q.list(u)) {
				q.vertices[v.last].member, v.last = j, u.last
				v.weight, u.weight = v.weight+u.weight, 0
			}
		}
	}
	q.byHash[hash] = -1
}

func (q *quotientGraph) allMarked(list []int32) bool {
	for _, k := range list {
		if q.vertices[k].mark != q.stamp {
			return false
		}
	}
	return true
}
