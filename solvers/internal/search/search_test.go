package search

import (
	"context"
	"slices"
	"testing"

	"github.com/mdl-lang/mdl/internal/parallel"
)

const leaves = 1 << 11

// tree numbers its nodes as a heap does, and finds the leaves.
func tree(threads int, before func(a, b int) bool, found *[]int) *Search[int, struct{}, int] {
	return &Search[int, struct{}, int]{Pool: parallel.NewPool[struct{}](threads, nil), Open: []int{1}, Before: before,
		Visit: func(_ struct{}, node int, out *Yield[int, int]) {
			if node >= leaves {
				out.Find(node)
			} else {
				out.Branch(2*node, 2*node+1)
			}
		},
		Merge: func(leaf int) bool { *found = append(*found, leaf); return true }}
}

func TestEveryLeafIsFoundInTheSameOrderWithAnyThreads(t *testing.T) {
	for _, before := range []func(a, b int) bool{nil, func(a, b int) bool { return a < b }} {
		var one, many []int
		s := tree(1, before, &one)
		if s.Run(t.Context()) != Exhausted || tree(4, before, &many).Run(t.Context()) != Exhausted || s.Visited != 2*leaves-1 {
			t.Fatalf("%d nodes were visited", s.Visited)
		}
		if !slices.Equal(one, many) || len(slices.Compact(slices.Sorted(slices.Values(one)))) != leaves || before != nil && !slices.IsSorted(one) {
			t.Errorf("the leaves came as\n%v\nand\n%v", one, many)
		}
	}
}

func TestAnInterruptedSearchLosesNothing(t *testing.T) {
	var found []int
	s := tree(2, nil, &found)
	ctx, cancel := context.WithCancel(t.Context())
	visit := s.Visit
	s.Visit = func(w struct{}, node int, out *Yield[int, int]) {
		if visit(w, node, out); node == 700 {
			cancel()
		}
	}
	if end := s.Run(ctx); end != Cancelled {
		t.Fatal(end)
	}
	if s.NodeBytes = MaxBytes; s.Run(t.Context()) != Full {
		t.Fatal("the cap on memory was ignored")
	}
	if s.NodeBytes = 1; s.Run(t.Context()) != Exhausted || len(found) != leaves {
		t.Errorf("%d leaves", len(found))
	}
}
