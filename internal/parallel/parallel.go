// Package parallel spreads numbered tasks over goroutines so that the outcome does not depend on their number.
//
// A task's random numbers depend only on the seed and the task's index, and results are merged in task order.
// The rest is up to the caller: cut the work into tasks without regard to the number of threads,
// and let nothing that a task leaves in its worker's state change what the next one computes.
package parallel

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// A Pool runs tasks on workers that each own a state of type S, such as scratch space.
// It holds no goroutines between calls, and serves one call at a time.
type Pool[S any] struct {
	workers  []*worker[S]
	newState func() S
}

type worker[S any] struct {
	task   Task[S]
	source rand.PCG
}

// A Task is one unit of work. It is valid only during the call that it is passed to.
type Task[S any] struct {
	Index int
	Rand  *rand.Rand // seeded by the run's seed and Index
	State S          // of the worker that runs the task
}

// A Panic is raised in the caller's goroutine when a task has panicked in another.
type Panic struct {
	Value any    // what the task panicked with
	Stack []byte // where
}

func (p *Panic) Error() string { return fmt.Sprintf("%v\n\n%s", p.Value, p.Stack) }

// NewPool returns a pool of that many workers; if threads is not positive, or more than there are cores to use,
// one for each core. A worker calls newState, which may be nil, before its first task.
func NewPool[S any](threads int, newState func() S) *Pool[S] {
	if cores := runtime.GOMAXPROCS(0); threads <= 0 || threads > cores {
		threads = cores
	}
	return &Pool[S]{workers: make([]*worker[S], threads), newState: newState}
}

// Threads returns the number of workers.
func (p *Pool[S]) Threads() int { return len(p.workers) }

// Run calls do for the tasks 0 to n-1, and waits for them. Once ctx has ended it starts no more,
// and returns the context's error.
func (p *Pool[S]) Run(ctx context.Context, n int, seed uint64, do func(*Task[S])) error {
	return p.run(ctx, n, seed, func(t *Task[S]) bool { do(t); return true })
}

// Stream computes the tasks 0 to n-1 and passes their results to merge in that order, one at a time, though not
// always in the caller's goroutine. When merge returns false, the results of all later tasks are dropped.
// Once ctx has ended it starts no more tasks, and returns the context's error.
func Stream[S, R any](ctx context.Context, p *Pool[S], n int, seed uint64,
	compute func(*Task[S]) R, merge func(index int, result R) (more bool)) error {
	var (
		mu      sync.Mutex
		waiting = map[int]R{}
		next    int
		more    = true
	)
	return p.run(ctx, n, seed, func(t *Task[S]) bool {
		result := compute(t)
		mu.Lock()
		defer mu.Unlock()
		waiting[t.Index] = result
		for more {
			result, ready := waiting[next]
			if !ready {
				break
			}
			delete(waiting, next)
			more = merge(next, result)
			next++
		}
		return more
	})
}

// run hands out tasks in increasing order until one of them returns false.
func (p *Pool[S]) run(ctx context.Context, n int, seed uint64, do func(*Task[S]) bool) error {
	var (
		next   atomic.Int64
		failed atomic.Pointer[Panic]
		others sync.WaitGroup
	)
	stop := func() { next.Store(int64(n)) }
	work := func(k int) {
		for ctx.Err() == nil {
			index := next.Add(1) - 1
			if index < 0 || index >= int64(n) {
				return
			}
			if !do(p.task(k, int(index), seed)) {
				stop()
			}
		}
	}
	for k := 1; k < min(n, len(p.workers)); k++ {
		others.Go(func() {
			defer func() {
				if value := recover(); value != nil {
					failed.CompareAndSwap(nil, &Panic{value, debug.Stack()})
					stop()
				}
			}()
			work(k)
		})
	}
	func() {
		defer others.Wait() // also when the caller's own share panics
		defer stop()
		work(0)
	}()
	if failure := failed.Load(); failure != nil {
		panic(failure)
	}
	return ctx.Err()
}

// task prepares worker k for a task.
func (p *Pool[S]) task(k, index int, seed uint64) *Task[S] {
	w := p.workers[k]
	if w == nil {
		w = new(worker[S])
		w.task.Rand = rand.New(&w.source)
		if p.newState != nil {
			w.task.State = p.newState()
		}
		p.workers[k] = w
	}
	w.task.Index = index
	w.source.Seed(Split(seed, uint64(index)), Split(^seed, uint64(index)))
	return &w.task
}

// Split derives from a seed another one for each label, such as the number of a phase.
// It is the output function of SplitMix64 (Steele, Lea and Flood, 2014), applied twice.
func Split(seed, label uint64) uint64 { return scramble(scramble(seed) + label) }

func scramble(z uint64) uint64 {
	z += 0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Rand returns a generator for serial work, determined by the seed.
func Rand(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(scramble(seed), scramble(^seed))) }
