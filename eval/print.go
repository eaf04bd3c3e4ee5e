package eval

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"unicode/utf8"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/stdlib/builtin"
)

// printing is a session's output. A command's text is collected first, so that one that fails prints nothing.
type printing struct {
	stdout *bufio.Writer
	stderr io.Writer
	text   bytes.Buffer
	target *bufio.Writer // of the command that is running

	outputs     map[string]*outputFile
	inputs      map[string]*input
	progressing bool
	fields      map[string]any // of the JSON object that is being made, which also takes the text
}

type outputFile struct {
	*bufio.Writer
	file *os.File
}

func (s *Session) printf(format string, args ...any) { fmt.Fprintf(&s.text, format, args...) }

// output returns the action that runs a command's printing, and sends the text where the command says.
func (c *compiler) output(cmd *ast.Command, print action) action {
	s, open := c.Session, func(frame) *bufio.Writer { return c.stdout }
	if to := cmd.Redirect; to != nil {
		name := c.fileName(to.File)
		open = func(f frame) *bufio.Writer { return s.outputTo(to.File.Start(), name(f), to.Op == ">>") }
	}
	return func(f frame) {
		s.text.Reset()
		s.target = open(f)
		if s.config.JSON && s.target == s.stdout {
			s.asJSON(cmd, func() { print(f) })
			return
		}
		print(f)
		s.emit()
	}
}

// emit sends the collected text on its way.
func (s *Session) emit() {
	if s.text.Len() > 0 && s.fields == nil {
		s.endProgress()
		s.target.Write(s.text.Bytes())
		s.text.Reset()
	}
}

// liveOutput returns a writer for the command's target that holds nothing back.
func (s *Session) liveOutput() io.Writer {
	if s.fields != nil {
		return &s.text
	}
	return flushingWriter{s.target}
}

type flushingWriter struct{ to *bufio.Writer }

func (w flushingWriter) Write(p []byte) (int, error) {
	w.to.Write(p)
	return len(p), w.to.Flush()
}

// outputTo returns an open file. As in AMPL, ">" empties a file only when it opens it; in MathProg, every time.
func (s *Session) outputTo(pos ast.Pos, name string, appending bool) *bufio.Writer {
	if s.checking != nil || name == "/dev/stdout" {
		return s.stdout
	}
	key := filepath.Clean(name)
	if s.env.MathProg && !appending {
		s.closeFile(key)
	}
	if s.outputs[key] == nil {
		flag := os.O_TRUNC
		if appending {
			flag = os.O_APPEND
		}
		file, err := s.world.open(name, os.O_WRONLY|os.O_CREATE|flag)
		if err != nil {
			fail(pos, "cannot write %s: %v", name, reason(err))
		}
		if s.outputs == nil {
			s.outputs = map[string]*outputFile{}
		}
		s.outputs[key] = &outputFile{bufio.NewWriter(file), file}
	}
	return s.outputs[key].Writer
}

func (s *Session) flush() {
	if err := s.stdout.Flush(); err != nil {
		s.stdout.Reset(orDiscard(s.config.Stdout))
		panic(stop{err})
	}
}

func (s *Session) flushAll() {
	s.flush()
	for name, out := range s.outputs {
		if out.Flush() != nil {
			s.closeFile(name)
		}
	}
}

func (s *Session) closeFile(name string) {
	if out := s.outputs[name]; out != nil {
		delete(s.outputs, name)
		if err := errors.Join(out.Flush(), out.file.Close()); err != nil {
			fail(s.at, "cannot write %s: %v", name, reason(err))
		}
	}
}

func (s *Session) closeFiles() {
	s.inputs = nil
	for _, name := range slices.Sorted(maps.Keys(s.outputs)) {
		s.closeFile(name)
	}
}

func (s *Session) note(pos ast.Pos, format string, args ...any) {
	if !s.config.Quiet {
		s.warn(pos, "note", format, args...)
	}
}

func (s *Session) reportProgress(task string, done, total int) {
	if s.config.Progress != nil {
		s.progressing = true
		s.config.Progress(solvers.Progress{Task: task, Done: done, Total: total})
	}
}

// endProgress clears the way for output.
func (s *Session) endProgress() {
	if s.progressing {
		s.progressing = false
		s.config.Progress(solvers.Progress{})
	}
}

// wrap prints words with spaces between them, in lines no wider than the option display_width.
func (s *Session) wrap(first string, words []string, indent, last string) {
	width, column := int(s.numberOption("display_width")), utf8.RuneCountInString(first)
	s.text.WriteString(first)
	for i, word := range words {
		length := utf8.RuneCountInString(word)
		if i > 0 && column+1+length > width {
			s.text.WriteString("\n" + indent)
			column = len(indent) + 7*bytes.Count([]byte(indent), []byte("\t"))
		} else if i > 0 {
			s.text.WriteByte(' ')
			column++
		}
		s.text.WriteString(word)
		column += length
	}
	s.text.WriteString(last)
}

func printCommands() []command {
	return []command{
		{verb: "print", usage: "print {indexing}: expression, expression > file;", help: "Prints values on a line, to full precision.", compile: (*compiler).printCommand},
		{verb: "printf", usage: "printf {indexing}: format, expression, expression > file;",
			help: "Prints values as C's printf does, except that %d rounds.", compile: (*compiler).printfCommand},
		{verb: "close", usage: "close file;", help: "Closes a file that is being read or written, or all of them.", compile: (*compiler).closeCommand},
	}
}

func (c *compiler) printCommand(cmd *ast.Command) action {
	s := c.Session
	return c.output(cmd, c.forEach(cmd.Indexing, func() action {
		var values []atom
		collect := c.list(cmd.Args, func(item ast.Expr) action {
			return c.spread(item, func(e ast.Expr) action {
				x := c.expr(e)
				if x.kind != setKind {
					value := c.asScalar(x).atom
					return func(f frame) { a := value(f); values = append(values, a) }
				}
				members := c.finite(x).set
				return func(f frame) {
					values = append(values, s.filter(x.pos, newSet(x.dim), members(f), everyTuple).atoms...)
				}
			})
		})
		return func(f frame) {
			values = values[:0]
			collect(f)
			s.recordValues(values)
			format, separator := s.numberFormat("print"), s.current.options["print_separator"]
			for i, a := range values {
				if i > 0 {
					s.text.WriteString(separator)
				}
				if a.isString() {
					s.text.WriteString(s.textOf(a))
				} else {
					s.text.WriteString(format(a.number()))
				}
			}
			s.text.WriteByte('\n')
		}
	}))
}

func everyTuple([]atom) bool { return true }

// numberFormat returns the format that the options display_ or print_ precision and round give.
func (s *Session) numberFormat(command string) func(float64) string {
	if s.current.options[command+"_round"] != "" {
		places := min(max(s.numberOption(command+"_round"), -300), 300)
		return func(v float64) string {
			text, _ := s.env.Appendf(nil, "%.*f", []builtin.Value{{Number: max(places, 0)}, {Number: s.rounded(v, "round", places)}})
			return string(text)
		}
	}
	digits := int(min(s.numberOption(command+"_precision"), 17))
	return func(v float64) string { return builtin.FormatNumber(v, digits) }
}

// rounded applies the function round or precision.
func (s *Session) rounded(v float64, function string, digits float64) float64 {
	result, err := builtin.Lookup(function).Call(&s.env, []builtin.Value{{Number: v}, {Number: digits}})
	must(s.at, err)
	return result.Number
}

func (c *compiler) printfCommand(cmd *ast.Command) action {
	s := c.Session
	return c.output(cmd, c.forEach(cmd.Indexing, func() action {
		format, args := c.text(cmd.Args[0]), c.values(cmd.Args[1:], c.scalar)
		return func(f frame) {
			layout, values := format(f), args(f)
			text, err := s.env.Appendf(s.text.AvailableBuffer(), layout, values)
			must(cmd.Args[0].Start(), err)
			s.text.Write(text)
		}
	}))
}

func (c *compiler) closeCommand(cmd *ast.Command) action {
	s := c.Session
	if len(cmd.Args) == 0 {
		return func(frame) { s.closeFiles() }
	}
	return c.list(cmd.Args, func(e ast.Expr) action {
		name := c.fileName(e)
		return func(f frame) {
			delete(s.inputs, name(f))
			s.closeFile(filepath.Clean(name(f)))
		}
	})
}
