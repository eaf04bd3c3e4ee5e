package eval

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/stdlib/lpfile"
	"github.com/mdl-lang/mdl/stdlib/mps"
	"github.com/mdl-lang/mdl/stdlib/nl"
)

func writeCommands() []command {
	return []command{{
		verb: "write", usage: "write file;  write gstub;", compile: (*compiler).writeCommand,
		help: "Writes the current problem to a .nl, .mps, .mps.gz, .lp or .mdl file. As in AMPL, gstub means stub.nl and mstub means stub.mps, " +
			"and with option auxfiles rc; a .nl file gets its .row and .col files.",
	}}
}

func isWritable(name string) bool { return isProblemFile(name) || extension(name) == ".mdl" }

func (c *compiler) writeCommand(cmd *ast.Command) action {
	needArgs(cmd, 1, 1)
	s, text, pos := c.Session, c.fileName(cmd.Args[0]), cmd.Args[0].Start()
	return func(f frame) {
		switch name := text(f); {
		case isWritable(name):
			s.writeProblem(pos, name, s.current.options["auxfiles"])
		case len(name) > 1 && (name[0] == 'g' || name[0] == 'b'): // whatever reads the binary form reads the text form too
			s.writeProblem(pos, name[1:]+".nl", s.current.options["auxfiles"])
		case len(name) > 1 && name[0] == 'm':
			s.writeProblem(pos, name[1:]+".mps", "")
		default:
			s.writeProblem(pos, name, "")
		}
	}
}

// Convert runs the files up to their first solve, without their output, and writes the current problem to the file out,
// as "mdl convert" does. Its name ends in .nl, .mps, .mps.gz, .lp or .mdl; a .nl file gets its .col and .row files.
// A file is replaced only once all of it has been written.
func (s *Session) Convert(ctx context.Context, out string, files ...File) error {
	stdout := s.stdout
	s.converting, s.stdout = true, bufio.NewWriter(io.Discard)
	defer func() { s.converting, s.stdout = false, stdout }()
	if err := s.RunFiles(ctx, files...); err != nil && !errors.Is(err, errSolveReached) && !errors.Is(err, ErrQuit) {
		return err
	}
	return s.call(ctx, func() { s.writeProblem(ast.Pos{}, out, "rc") })
}

var errSolveReached = errors.New("the model has reached its first solve")

func (s *Session) writeFile(pos ast.Pos, name string, write func(io.Writer) error) {
	if s.checking != nil {
		return
	}
	if err := replaceFile(s.world, name, write); err != nil {
		fail(pos, "cannot write %s: %v", name, reason(err))
	}
}

func (s *Session) writeProblem(pos ast.Pos, name, auxfiles string) {
	ext, gzipped := extension(name), strings.HasSuffix(strings.ToLower(name), ".gz")
	if !isWritable(name) || gzipped && ext != ".mps" {
		failWithHint(pos, "the name must end in .nl, .mps, .mps.gz, .lp or .mdl", "mdl cannot tell in which format to write %s", name)
	}
	in := s.instantiate(Collected, anyNumber)
	refuseStates(pos, in.Problem, name)
	if ext != ".nl" { // which passes suffixes on
		s.refuseOrderedSets(pos, in)
	}
	if ext == ".mps" || ext == ".lp" {
		if linear := s.linearized(s.ctx, pos, in); linear != nil {
			in.Problem = linear
		}
	}
	s.reportProgress("writing "+name, 0, 0)
	switch ext {
	case ".nl":
		s.writeNL(pos, name[:len(name)-len(ext)], name, in, auxfiles)
	case ".mps":
		s.writeFile(pos, name, func(w io.Writer) error { return mps.Write(w, in.Problem, mps.Options{Gzip: gzipped}) })
	case ".lp":
		s.writeFile(pos, name, func(w io.Writer) error { return lpfile.Write(w, in.Problem, lpfile.Options{}) })
	default:
		s.writeFile(pos, name, func(w io.Writer) error { return writeModel(w, in.Problem) })
	}
}

func (s *Session) writeNL(pos ast.Pos, stub, name string, in *instance, auxfiles string) (order nl.Order) {
	s.writeFile(pos, name, func(w io.Writer) (err error) {
		order, err = nl.Write(w, &nl.Model{Problem: in.Problem, Suffixes: s.exportedSuffixes(in)})
		return err
	})
	if strings.ContainsAny(auxfiles, "cC") {
		s.writeFile(pos, stub+".col", func(w io.Writer) error { return nl.WriteColumnNames(w, in.Problem, order) })
	}
	if strings.ContainsAny(auxfiles, "rR") {
		s.writeFile(pos, stub+".row", func(w io.Writer) error { return nl.WriteRowNames(w, in.Problem, order) })
	}
	return order
}

// exportedSuffixes returns the user's numeric suffixes that are meant for a solver.
func (s *Session) exportedSuffixes(in *instance) (all []nl.Suffix) {
	for _, name := range slices.Sorted(maps.Keys(s.suffixes)) {
		sx := s.suffixes[name]
		if sx.symbolic || hasFlag(sx.decl, "OUT") || hasFlag(sx.decl, "LOCAL") {
			continue
		}
		for kind, l := range []*listing{in.vars, in.cons, in.objs} {
			out := nl.Suffix{Name: name, Kind: nl.Kind(kind), Real: !hasFlag(sx.decl, "integer") && !hasFlag(sx.decl, "binary")}
			for k, m := range l.all {
				if value := s.stored(m, name); value != 0 {
					out.Values = append(out.Values, nl.Entry{Index: k, Value: value.number()})
				}
			}
			if out.Values != nil {
				all = append(all, out)
			}
		}
	}
	return all
}

// plainNames makes distinct names that a model can declare: Ship['a',1] becomes Ship_a_1.
type plainNames map[string]bool

func (taken plainNames) of(name string) string {
	stem := strings.Join(strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }), "_")
	reserved := ast.Precedence(stem) > 0 || slices.Contains([]string{"by", "if", "then", "else", "not", "Infinity"}, stem)
	if _, generic := genericOf(stem); generic || reserved || stem == "" || unicode.IsDigit([]rune(stem)[0]) {
		stem = "n_" + stem
	}
	for name = stem; taken[name]; {
		name += "_" + strconv.Itoa(len(taken))
	}
	taken[name] = true
	return name
}

// writeModel writes p as a model without sets or parameters.
func writeModel(to io.Writer, p *factor.Problem) error {
	w, names, vars := bufio.NewWriter(to), plainNames{}, make([]string, len(p.Vars))
	for j, v := range p.Vars {
		vars[j] = names.of(p.VarName(j))
		var attributes []string
		for _, a := range []struct {
			present bool
			text    string
		}{{v.Integer, " integer"}, {!math.IsInf(v.Lower, -1), " >= " + exact(v.Lower)}, {!math.IsInf(v.Upper, 1), " <= " + exact(v.Upper)},
			{v.Start != 0, " := " + exact(v.Start)}} {
			if a.present {
				attributes = append(attributes, a.text)
			}
		}
		fmt.Fprintf(w, "var %s%s;\n", vars[j], strings.Join(attributes, ","))
	}
	u := newUnparser(p.Graph, func(j int) string { return vars[j] })
	if roots := nonlinearRoots(p); roots != nil {
		u.prepare(roots...)
	}
	for _, text := range u.takeDefinitions() {
		fmt.Fprintln(w, text)
	}
	for k, o := range p.Objectives {
		fmt.Fprintf(w, "%s %s: %s;\n", senseOf(o.Maximize), names.of(p.ObjectiveName(k)), ast.Format(u.row(o.Row, o.Constant)))
	}
	for i := range p.Constraints {
		fmt.Fprintf(w, "subject to %s: %s;\n", names.of(p.ConstraintName(i)), u.constraint(&p.Constraints[i]))
	}
	return w.Flush()
}
