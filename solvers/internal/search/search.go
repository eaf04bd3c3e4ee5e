// Package search is the one branching search behind all solutions, all branches and global optimisation.
//
// It works in rounds. A round hands some open nodes to the workers, and merges what they yield in a fixed order. So the
// course of a search does not depend on the number of threads, provided that a visit depends only on its node and on what
// was merged before its round: whatever adapts must travel in the nodes, and not stay in a worker.
package search

import (
	"container/heap"
	"context"
	"slices"

	"github.com/mdl-lang/mdl/internal/parallel"
)

// MaxBytes caps the memory of the open nodes.
const MaxBytes = 1 << 30

// A Search has nodes of type N, workers of type W, and findings of type F.
type Search[N, W, F any] struct {
	Pool *parallel.Pool[W]
	// Visit deals with a node. It may run beside other visits.
	Visit func(worker W, node N, out *Yield[N, F])
	// Merge receives each finding, with no visit running. It returns false to stop the search after this round.
	Merge func(finding F) bool
	// Between, if it is not nil, is called before each round, and returns false to stop the search.
	Between func() bool
	// Before, if it is not nil, says which of two nodes is visited first. Otherwise the search goes depth first.
	Before func(a, b N) bool
	// NodeBytes is about the size of a node with all that it refers to.
	NodeBytes int

	Open    []N // the roots, and in the end what is left; with Before, a heap whose first node is next
	Visited int

	yields []Yield[N, F]
}

// A Yield is what comes of a visit.
type Yield[N, F any] struct {
	children []N
	findings []F
	visits   int
}

// Branch adds open nodes. Depth first, the last is visited first.
func (y *Yield[N, F]) Branch(children ...N) { y.children = append(y.children, children...) }

// Find passes a finding on to Merge.
func (y *Yield[N, F]) Find(finding F) { y.findings = append(y.findings, finding) }

// An End says why a search has ended.
type End uint8

// The ends.
const (
	Exhausted End = iota // no node is open
	Stopped              // by Merge or Between
	Cancelled            // by the context
	Full                 // the open nodes have reached MaxBytes
)

// Run searches from the open nodes. No node is lost, however it ends.
func (s *Search[N, W, F]) Run(ctx context.Context) End {
	if s.Before != nil {
		heap.Init(queue[N, W, F]{s})
	}
	for len(s.Open) > 0 {
		switch {
		case ctx.Err() != nil:
			return Cancelled
		case len(s.Open) > MaxBytes/max(s.NodeBytes, 1):
			return Full
		case s.Between != nil && !s.Between() || !s.round(ctx):
			return Stopped
		}
	}
	return Exhausted
}

// round grows with the search. A wide one keeps many threads busy, but works with knowledge that is older.
func (s *Search[N, W, F]) round(ctx context.Context) (goOn bool) {
	const widest, deepest = 64, 16
	width, depth := min(widest, 2+s.Visited/2), min(deepest, 1+s.Visited/256)
	if s.Before != nil {
		width, depth = min(widest, 2+s.Visited/4), 1
	}
	if width = min(width, len(s.Open)); width > len(s.yields) {
		s.yields = append(s.yields, make([]Yield[N, F], width-len(s.yields))...)
	}
	yields := s.yields[:width]
	for k := range yields {
		y := &yields[k]
		y.children, y.findings, y.visits = append(y.children[:0], s.take()), y.findings[:0], 0
	}
	_ = s.Pool.Run(ctx, width, 0, func(t *parallel.Task[W]) { // what a cancelled round has not visited stays open
		y := &yields[t.Index]
		for ; y.visits < depth && len(y.children) > 0 && ctx.Err() == nil; y.visits++ {
			node := y.children[len(y.children)-1]
			y.children = y.children[:len(y.children)-1]
			s.Visit(t.State, node, y)
		}
	})
	goOn = true
	for _, y := range yields {
		s.Visited += y.visits
		for _, finding := range y.findings {
			goOn = s.Merge(finding) && goOn
		}
	}
	for _, y := range slices.Backward(yields) {
		for _, child := range y.children {
			if s.Open = append(s.Open, child); s.Before != nil {
				heap.Fix(queue[N, W, F]{s}, len(s.Open)-1)
			}
		}
	}
	return goOn
}

func (s *Search[N, W, F]) take() (node N) {
	last := len(s.Open) - 1
	if s.Before != nil {
		s.Open[0], s.Open[last] = s.Open[last], s.Open[0]
	}
	node, s.Open[last] = s.Open[last], node
	s.Open = s.Open[:last]
	if s.Before != nil && last > 0 {
		heap.Fix(queue[N, W, F]{s}, 0)
	}
	return node
}

// A queue is the open nodes as a heap. Only heap.Init and heap.Fix are used, which spares boxing the nodes.
type queue[N, W, F any] struct{ *Search[N, W, F] }

func (q queue[N, W, F]) Len() int           { return len(q.Open) }
func (q queue[N, W, F]) Less(i, j int) bool { return q.Before(q.Open[i], q.Open[j]) }
func (q queue[N, W, F]) Swap(i, j int)      { q.Open[i], q.Open[j] = q.Open[j], q.Open[i] }
func (q queue[N, W, F]) Push(any)           {}
func (q queue[N, W, F]) Pop() any           { return nil }
