package eval

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/internal/pipe"
	"github.com/mdl-lang/mdl/lang"
)

// An outsideFunction is computed by a program or by the host. It is a [factor.External].
type outsideFunction struct {
	entity
	results int
	compute func(ctx context.Context, results, args []float64) error
	program *pipe.Program // nil for the host's
	watch   *watch

	mu         sync.Mutex
	new, older map[string][]float64 // the results, by the bytes of the arguments
	failure    error
	failedIn   *context.Context // the command that has met it, and gets no more calls
}

const (
	mostResults    = 1 << 20
	mostRemembered = 1 << 21 // numbers in each of the two generations of the cache
)

// Define lets models call a function of the host, as they call a pipe function: name(x, y), or name(x, y)[k] for one of
// several results. The same arguments must give the same results, which are cached; NaN marks one as undefined. An error
// or a panic ends the command. It may be called from several goroutines at once, and must not keep the slices.
//
// The function outlasts "reset". A function that a model declares under the same name hides it.
func (s *Session) Define(name string, results int, compute func(ctx context.Context, results, args []float64) error) error {
	e, err := s.parser.ParseExpr(lang.Decode("<name>", []byte(name)))
	if ref, ok := e.(*ast.Ref); err != nil || !ok || ref.Name != name {
		return fmt.Errorf("%q is not a name", name)
	} else if slices.Contains(functionNames(), name) || s.hosted[name] != nil {
		return fmt.Errorf("%s is a function already", name)
	} else if results < 1 || results > mostResults || compute == nil {
		return fmt.Errorf("%s needs a function, and from 1 to %d results", name, mostResults)
	}
	if s.hosted == nil {
		s.hosted = map[string]*outsideFunction{}
	}
	guarded := func(ctx context.Context, results, args []float64) (err error) {
		defer func() {
			if cause := recover(); cause != nil {
				err = fmt.Errorf("panic: %v", cause)
			}
		}()
		return compute(ctx, results, args)
	}
	s.hosted[name] = &outsideFunction{entity: entity{name: name}, results: results, compute: guarded, watch: &s.watch}
	return nil
}

func (s *Session) declareFunction(decl *ast.Function) {
	f, name := &outsideFunction{results: 1, watch: &s.watch}, decl.Name
	if slices.Contains(functionNames(), name.Text) {
		fail(name.Pos, "%s is a built-in function", name.Text)
	}
	s.declare(f, "function", decl.Head, func(c *compiler) {
		text, results := c.text(decl.Command), numberLiteral(1).num
		if decl.Results != nil {
			results = c.constantNumber(decl.Results, "the number of results")
		}
		line, n := text(c.newFrame()), results(c.newFrame())
		if f.results = int(n); n < 1 || n > mostResults || n != math.Floor(n) {
			fail(decl.Results.Start(), "a function returns from 1 to %d numbers, not %s", mostResults, exact(n))
		}
		s.connect(f, decl.Command.Start(), line)
	})
}

// connect gives f its program, which starts at the first call.
func (s *Session) connect(f *outsideFunction, pos ast.Pos, line string) {
	shell, flag := shellProgram()
	command := func() (*exec.Cmd, error) { return s.world.program(context.Background(), shell, flag, line) }
	if _, err := command(); err != nil && s.checking == nil {
		fail(pos, "cannot use the pipe function %s: %v", f.name, err)
	}
	f.program = pipe.New(command)
	f.compute = func(ctx context.Context, results, args []float64) error {
		const year = 365 * 24 * 3600
		if s.checking != nil { // a check runs no programs, and 1 lies in the domain of most operations
			copy(results, slices.Repeat([]float64{1}, len(results)))
			return nil
		}
		seconds := min(s.numberOption("pipe_timeout"), year) // nothing changes it while a call is under way
		return f.program.Call(ctx, results, args, time.Duration(seconds*float64(time.Second)))
	}
}

// closePipes ends the programs of the model's functions.
func (s *Session) closePipes() {
	for _, d := range s.declared {
		if f, ok := d.(*outsideFunction); ok {
			f.program.Close()
		}
	}
}

func (f *outsideFunction) Name() string { return f.name }

func (f *outsideFunction) Results() int { return f.results }

func (f *outsideFunction) Eval(results, args []float64) error {
	var key []byte
	for _, a := range args {
		key = binary.LittleEndian.AppendUint64(key, math.Float64bits(a+0))
	}
	command := f.watch.ctx.Load()
	if known, err := f.recall(key, command); known != nil || err != nil {
		copy(results, known)
		return err
	}
	ctx := context.Background() // for a problem that the host evaluates itself
	if command != nil {
		ctx = *command
	}
	err := f.compute(ctx, results, args)
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case err != nil && ctx.Err() != nil: // like an interrupted integration, it has no value, and is not at fault
		copy(results, slices.Repeat([]float64{math.NaN()}, len(results)))
		return nil
	case err != nil:
		f.failure, f.failedIn = f.diagnose(args, err), command
		return f.failure
	case f.new == nil || len(f.new)*(len(args)+len(results)+8) > mostRemembered:
		f.new, f.older = map[string][]float64{}, f.new
	}
	f.new[string(key)] = slices.Clone(results)
	return nil
}

func (f *outsideFunction) recall(key []byte, command *context.Context) ([]float64, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if known := f.new[string(key)]; known != nil {
		return known, nil
	} else if known := f.older[string(key)]; known != nil || command == nil || command != f.failedIn {
		return known, nil
	}
	return nil, f.failure
}

func (f *outsideFunction) callText(args []float64) string {
	texts := make([]string, len(args))
	for k, a := range args {
		texts[k] = exact(a)
	}
	return f.name + "(" + strings.Join(texts, ", ") + ")"
}

func (f *outsideFunction) diagnose(args []float64, err error) *lang.Error {
	e := errorAt(f.head.Name.Pos, "%s fails: %v", f.callText(args), err)
	var hints []string
	if failure, ok := errors.AsType[*pipe.Error](err); ok && failure.Output != "" {
		hints = append(hints, "its last output was:\n  "+strings.ReplaceAll(failure.Output, "\n", "\n  "))
	} else if ok {
		hints = append(hints, "it has printed nothing")
	}
	if errors.Is(err, pipe.ErrSilent) {
		hints = append(hints, "it must flush its output after each line; option pipe_timeout sets the seconds to wait")
	}
	e.Hint = strings.Join(hints, "\n")
	return e
}

// raiseFailures raises what a function has met in the current command, which a solver may have taken for no value.
func (s *Session) raiseFailures() {
	raise := func(f *outsideFunction) {
		if f.failure != nil && f.failedIn == s.watch.ctx.Load() {
			must(s.at, f.failure)
		}
	}
	for _, d := range s.declared {
		if f, ok := d.(*outsideFunction); ok {
			raise(f)
		}
	}
	for _, f := range s.hosted {
		raise(f)
	}
}

// outsideCall compiles a call of a program's or the host's function, and returns nil for any other.
func (c *compiler) outsideCall(e *ast.Call) *expr {
	s := c.Session
	fn, declared := s.names[e.Name].(*outsideFunction)
	if !declared {
		fn = s.hosted[e.Name]
	}
	if fn == nil && e.Result != nil && slices.Contains(functionNames(), e.Name) {
		fail(e.Result.Start(), "%s has one result, and takes no subscript", e.Name)
	} else if fn == nil {
		return nil
	}
	result := c.resultOf(e, fn)
	each, varying := c.operands(e.Args, c.number)
	x := &expr{num: func(f frame) float64 {
		var args []float64
		each(f, func(arg *expr) { args = append(args, arg.num(f)) })
		results, k := make([]float64, fn.results), result(f)
		must(e.Pos, fn.Eval(results, args))
		if math.IsNaN(results[k]) {
			s.stopIfDone()
			fail(e.Pos, "%s is undefined", fn.callText(args))
		}
		return results[k]
	}}
	if varying {
		x.node = func(f frame) factor.Node {
			var args []factor.Node
			each(f, func(arg *expr) { args = append(args, c.nodeOf(arg)(f)) })
			return s.graph.Call(fn, result(f), args...)
		}
	}
	return x
}

// resultOf compiles the subscript of a call, to a place counted from 0.
func (c *compiler) resultOf(e *ast.Call, fn *outsideFunction) func(frame) int {
	if e.Result == nil && fn.results > 1 {
		failWithHint(e.Pos, "pick one, as in "+e.Name+"(...)[1]", "%s returns %d numbers", e.Name, fn.results)
	} else if e.Result == nil {
		return func(frame) int { return 0 }
	}
	subscript := c.constantNumber(e.Result, "a subscript")
	return func(f frame) int {
		k := subscript(f)
		if k < 1 || k > float64(fn.results) || k != math.Floor(k) {
			fail(e.Result.Start(), "%s returns %s, so it has no result %s", e.Name, count(fn.results, "number"), exact(k))
		}
		return int(k) - 1
	}
}

// opaqueNotes says which functions in g no enclosure can see into.
func opaqueNotes(g *factor.Graph) (notes []string) {
	for n := range factor.Node(g.Len()) {
		if g.Op(n) != factor.Call {
			continue
		}
		callee, _, _ := g.Callee(n)
		if f, ok := callee.(*outsideFunction); ok {
			note := "mdl cannot enclose " + f.name + ", which is computed outside it: any value is taken to be possible."
			if !slices.Contains(notes, note) {
				notes = append(notes, note)
			}
		}
	}
	return notes
}
