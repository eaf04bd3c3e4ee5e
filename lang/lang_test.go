package lang_test

import (
	"errors"
	"fmt"
	"io"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/mdl-lang/mdl/ast"
	_ "github.com/mdl-lang/mdl/internal/seeded"
	"github.com/mdl-lang/mdl/lang"
)

func source(text string) *ast.Source { return &ast.Source{Name: "m", Text: text} }

// shape prints a tree with every node in brackets, and without positions.
func shape(v reflect.Value) string {
	switch v.Kind() {
	case reflect.Interface, reflect.Pointer:
		if v.IsNil() {
			return "-"
		}
		return shape(v.Elem())
	case reflect.Struct, reflect.Slice:
		var parts []string
		for i := 0; v.Kind() == reflect.Struct && i < v.NumField(); i++ {
			if v.Field(i).Type() != reflect.TypeFor[ast.Pos]() {
				parts = append(parts, shape(v.Field(i)))
			}
		}
		for i := 0; v.Kind() == reflect.Slice && i < v.Len(); i++ {
			parts = append(parts, shape(v.Index(i)))
		}
		return v.Type().Name() + "<" + strings.Join(parts, " ") + ">"
	}
	return fmt.Sprint(v)
}

func parseShape(t interface{ Fatalf(string, ...any) }, p *lang.Parser, text string) string {
	e, err := p.ParseExpr(source(text))
	if err != nil {
		t.Fatalf("%v", err)
	}
	return shape(reflect.ValueOf(e))
}

func TestPrecedence(t *testing.T) {
	var p lang.Parser
	for text, bracketed := range map[string]string{
		"-2^2":                          "-(2^2)",
		"2^3**2":                        "2^(3^2)",
		"2^-2*8":                        "(2^(-2))*8",
		"a/b/c":                         "(a/b)/c",
		"sum {i in I} 2*i + 1":          "(sum {i in I} (2*i)) + 1",
		"if a then b else c + 1":        "if a then b else (c + 1)",
		"if a then b else c <= d":       "(if a then b else c) <= d",
		"not a = b and c || d":          "((not (a = b)) and c) or d",
		"A union B inter C cross 1..n":  "A union (B inter (C cross (1..n)))",
		"a + 1 & 'x'":                   "(a + 1) & 'x'",
		"exists {i in I} a and b or c":  "(exists {i in I} (a and b)) or c",
		"A diff (B)":                    "A diff B",
		"{i in I} diff(f, x[i])":        "{i in I} (diff(f, x[i]))",
		"<<1; 2, 3>> x + 1":             "(<<1; 2, 3>> x) + 1",
		"x not in 1..n by 2 && 1d1 ≥ y": "(x not in (1..n by 2)) and (10 >= y)",
	} {
		if got, want := parseShape(t, &p, text), parseShape(t, &p, bracketed); got != want {
			t.Errorf("%s is\n%s, want\n%s", text, got, want)
		}
	}
}

func genExpr(t *rapid.T, depth int) ast.Expr {
	sub := func() ast.Expr { return genExpr(t, depth-1) }
	pick := func(words string) string { return rapid.SampledFrom(strings.Split(words, ",")).Draw(t, "word") }
	kinds := 10
	if depth == 0 {
		kinds = 2
	}
	switch rapid.IntRange(0, kinds).Draw(t, "kind") {
	case 0:
		return &ast.Number{Value: rapid.Float64Range(0, 1e300).Draw(t, "number")}
	case 1:
		return &ast.String{Value: pick(`a b,it's,"`)}
	case 2:
		return &ast.Ref{Name: pick("x,sum,größe")}
	case 3:
		return &ast.Unary{Op: pick("-,not"), X: sub()}
	case 4:
		first := sub()
		if _, isSum := first.(*ast.Sum); isSum {
			return first
		}
		return &ast.Sum{Terms: []ast.Term{{X: first}, {Minus: rapid.Bool().Draw(t, "minus"), X: sub()}}}
	case 5:
		return &ast.Conditional{Cond: sub(), Then: sub(), Else: sub()}
	case 6:
		over := &ast.Braces{Items: []ast.Expr{&ast.Ref{Name: "I"}}, Cond: sub()}
		return &ast.Iterated{Op: pick("sum,max,forall,setof,union"), Indexing: over, Body: sub()}
	case 7:
		return &ast.Range{From: sub(), To: sub()}
	case 8:
		return &ast.Ref{Name: "x", Subscripts: []ast.Expr{sub(), sub()}, Suffix: pick(",lb")}
	}
	return &ast.Binary{Op: pick("or,and,<,=,>,not in,union,diff,inter,cross,&,less,*,/,mod,^"), X: sub(), Y: sub()}
}

func TestFormatReadsBack(t *testing.T) {
	var p lang.Parser
	rapid.Check(t, func(t *rapid.T) {
		e := genExpr(t, 3)
		if got, want := parseShape(t, &p, ast.Format(e)), shape(reflect.ValueOf(e)); got != want {
			t.Fatalf("%s reads as\n%s, want\n%s", ast.Format(e), got, want)
		}
	})
}

func TestDecode(t *testing.T) {
	const text = "param thé := 1; # “€”\nvar x;\n"
	for name, enc := range map[string]encoding.Encoding{
		"UTF-8": unicode.UTF8, "UTF-8 with a mark": unicode.UTF8BOM, "Windows-1252": charmap.Windows1252,
		"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"bare UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "bare UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
			data, err := enc.NewEncoder().Bytes([]byte(strings.ReplaceAll(text, "\n", lineEnd)))
			if got := lang.Decode("m", data).Text; err != nil || got != text {
				t.Errorf("%s with %q: got %q, %v", name, lineEnd, got, err)
			}
		}
	}
}

func firstError(p *lang.Parser, text string) *lang.Error {
	for r := p.Open(source(text), false); ; {
		if _, err := r.Next(); err != nil {
			fault, _ := errors.AsType[*lang.Error](err)
			return fault
		}
	}
}

func TestDiagnostics(t *testing.T) {
	var p lang.Parser
	for _, c := range []struct {
		text, want string
		incomplete bool
	}{
		{"var größe;\n\tc: größe < 1;", "m:2:11: a constraint cannot be strict\n     c: größe < 1;\n              ^\nhint: write <=", false},
		{"print 'open;\nprint 2;", "m:1:7: this string does not end", false},
		{"print 1 @ 2;", `m:1:9: the character "@"`, false},
		{"print (1;", `m:1:9: expected ")", but found ";"`, false},
		{"print x > 3;", "m:1:11: 3 would be the name of a file", false},
		{"print " + strings.Repeat("(", 1e5), "nested more than 10000 deep", false},
		{strings.Repeat("if 1 then ", 2000) + "print;", "nested more than 1000 deep", false},
		{"param: a b := 1 2 3;", "outside a data section", false},
		{"var x", `";" is missing`, true},
		{"print 1 +", "expected an expression", true},
		{"for {i in I} { print i;", `"}" is missing`, true},
		{"/* so far", "this comment does not end", true},
		{"data; param p := 1 2", "does not end", true},
		{"limit {i in I}", "not a declaration or a command", true},
	} {
		err := firstError(&p, c.text)
		if err == nil || !strings.Contains(err.Error(), c.want) || err.Incomplete != c.incomplete {
			t.Errorf("%.40q: got %#v, want %q", c.text, err, c.want)
		}
	}
}

func TestDataNumbersAreCorrectlyRounded(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.StringMatching(`-?[0-9]{1,9}(\.[0-9]{0,9})?(e-?[0-9])?`).Draw(t, "text")
		scanner := lang.ScanData(ast.Pos{Source: source(text)})
		want, _ := strconv.ParseFloat(text, 64)
		if item := scanner.Next(); item.Kind != lang.DataNumber || item.Number != want {
			t.Fatalf("%s reads as %+v", text, item)
		}
	})
}

// Any text gives statements and errors, and then ends.
func FuzzReader(f *testing.F) {
	f.Add("set I; param p {i in I} >= 0; s.t. c {i in I}: <<1; 2, 3>> x <= 1; for {I} if 1 then print 1 > a.b; data; param: p := 1 2;")
	f.Add(`table T IN "CSV" "f": I <- [i], p ~ q, {j in J} <a[j] ~ (j)>; repeat { break; } until 1; option a $b"c"; solve all using m with a = 1;`)
	f.Fuzz(func(t *testing.T, text string) {
		var p lang.Parser
		src := lang.Decode("m", []byte(text))
		p.Outline(src, false)
		r := p.Open(src, false)
		for range len(src.Text) + 1 {
			if _, err := r.Next(); errors.Is(err, io.EOF) {
				return
			} else if err != nil && !strings.HasPrefix(err.Error(), "m:") {
				t.Fatalf("an error without a place: %v", err)
			}
		}
		t.Fatal("the reader does not end")
	})
}

// The prompt relies on this to go on reading, wherever a line is broken.
func TestAStatementThatIsCutShortIsIncomplete(t *testing.T) {
	var p lang.Parser
	for _, statement := range []string{
		"set S { i in I } dimen 2 , within A cross B , default { } ;",
		"param p 'alias' { I } integer , >= 0 := if a then b else sum { i in I : i > 1 } f ( i , 2 ) ;",
		"arc A { ( i , j ) in E } from N [ i ] , to N [ j ] 0.5 , coeff { k in K } C [ k ] 1 ;",
		"subject to c { i in I } : 0 <= << 1 ; 2 , 3 >> x [ i ] <= 1 ;",
		"c { I } : x = 1 ;",
		"problem P : x , { i in I } c [ i ] ;",
		"let { i in I } x [ i ] .tag := 1 ;",
		"display { i in I } : x , y > file ;",
		"solve all over ( p ) using m with a = 1 , b = 'c' ;",
		"table T IN 'CSV' 'f' : I <- [ i ~ k ] , p ~ q , { j in J } < a [ j ] ~ ( j ) > ;",
		"for L { i in I } { if a not in B then { break ; } else print ; }",
		"repeat while a { use point 1 ; } until b ;",
		"read { i in I } p [ i ] < file ;",
	} {
		words := strings.Fields(statement)
		for n := range words {
			text := strings.Join(words[:n+1], " ")
			if err := firstError(&p, text); err != nil && (!err.Incomplete || text == statement) {
				t.Errorf("%v", err)
			}
		}
	}
}
