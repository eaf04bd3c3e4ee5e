package parallel

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

func withCores(t *testing.T, n int) {
	old := runtime.GOMAXPROCS(n)
	t.Cleanup(func() { runtime.GOMAXPROCS(old) })
}

func TestDrawsDependOnSeedAndIndexAlone(t *testing.T) {
	withCores(t, 8)
	draws := func(threads int, seed uint64) []uint64 {
		out := make([]uint64, 500)
		err := NewPool[struct{}](threads, nil).Run(t.Context(), len(out), seed, func(task *Task[struct{}]) {
			for range task.Index%5 + 1 {
				out[task.Index] = task.Rand.Uint64()
			}
		})
		if err != nil {
			t.Fatal(err)
		}
		return out
	}
	want := draws(1, 7)
	for _, threads := range []int{0, 2, 8} {
		if !slices.Equal(draws(threads, 7), want) {
			t.Errorf("%d threads draw other numbers than one", threads)
		}
	}
	both := append(draws(1, 8), want...)
	slices.Sort(both)
	if n := len(slices.Compact(both)); n != 1000 {
		t.Errorf("two seeds gave %d distinct draws of 1000", n)
	}
}

func TestStreamMergesInOrderAndStops(t *testing.T) {
	withCores(t, 8)
	var states atomic.Int32
	pool := NewPool(4, func() *int { states.Add(1); return new(int) })
	var got []int
	err := Stream(t.Context(), pool, 1<<30, 0,
		func(task *Task[*int]) int {
			*task.State++ // the race detector sees a state that is shared
			runtime.Gosched()
			return 3 * task.Index
		},
		func(index, result int) bool { got = append(got, result); return index < 99 })
	if err != nil || len(got) != 100 || states.Load() > 4 {
		t.Fatalf("error %v, %d results, %d states", err, len(got), states.Load())
	}
	for i, result := range got {
		if result != 3*i {
			t.Fatalf("result %d is %d", i, result)
		}
	}
}

func TestCancel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	done := 0
	err := NewPool[int](1, nil).Run(ctx, 100, 0, func(*Task[int]) {
		if done++; done == 10 {
			cancel()
		}
	})
	if !errors.Is(err, context.Canceled) || done != 10 {
		t.Errorf("error %v after %d tasks", err, done)
	}
}

func TestPanicReachesTheCaller(t *testing.T) {
	withCores(t, 2)
	for failing := range 2 {
		var both sync.WaitGroup // puts the two tasks on different workers
		both.Add(2)
		func() {
			defer func() {
				if value := recover(); !strings.Contains(fmt.Sprint(value), "broken task") {
					t.Errorf("recovered %v", value)
				}
			}()
			_ = NewPool[int](2, nil).Run(t.Context(), 2, 0, func(task *Task[int]) {
				both.Done()
				both.Wait()
				if task.Index == failing {
					panic("broken task")
				}
			})
		}()
	}
}
