package lang_test

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/examples"
	"github.com/mdl-lang/mdl/lang"
)

const untidy = `

	# the model
  set  S:={1,2} ;var x{S}≥0,≤ 4;   # bounds   



c{i in S}:x[i]=<<1 ;2,3>>x[1]
+ 2 /* twice */ ;
for{i in S}{
# inside
		print i ,
		      x[i];
if i=1 then{display x>out-1.txt;}
# last
		}
option  a  b=c ;
data;
param  p :=  1 2
        3 4 ;
end;
  anything ( at all
`

const tidy = `# the model
set  S := {1,2}; var x{S} >= 0, <= 4;   # bounds

c{i in S}: x[i] = <<1;2,3>>x[1]
    + 2 /* twice */ ;
for{i in S} {
    # inside
    print i,
          x[i];
    if i = 1 then { display x>out-1.txt; }
    # last
}
option  a  b=c ;
data;
param  p :=  1 2
        3 4 ;
end;
  anything ( at all
`

// meaning describes the statements of a source, without their positions and their own text.
func meaning(src *ast.Source, inData bool) string {
	var out strings.Builder
	var describe func(v reflect.Value)
	describe = func(v reflect.Value) {
		switch v.Kind() {
		case reflect.Pointer, reflect.Interface:
			if !v.IsNil() {
				describe(v.Elem())
			}
		case reflect.Slice:
			for k := range v.Len() {
				describe(v.Index(k))
			}
		case reflect.Struct:
			for k := 0; k < v.NumField() && v.Type() != reflect.TypeFor[ast.Pos](); k++ {
				if name := v.Type().Field(k).Name; name != "Text" || v.Type() == reflect.TypeFor[ast.Name]() {
					out.WriteString(name + "(")
					describe(v.Field(k))
					out.WriteString(")")
				}
			}
		default:
			fmt.Fprint(&out, v, " ")
		}
	}
	for r := new(lang.Parser).Open(src, inData); ; {
		stmt, err := r.Next()
		if c, ok := stmt.(*ast.Command); errors.Is(err, io.EOF) || ok && c.Verb == "end" {
			return out.String()
		}
		fmt.Fprintf(&out, "\n%T %v", stmt, err)
		if data, ok := stmt.(*ast.Data); ok {
			scanner := lang.ScanData(data.Start())
			for item := scanner.Next(); item.Kind != lang.DataEnd && (item.Kind != lang.DataSign || item.Text != ";"); item = scanner.Next() {
				fmt.Fprint(&out, item.Kind, item.Text, item.Number, " ")
			}
		}
		describe(reflect.ValueOf(stmt))
	}
}

var comment = regexp.MustCompile(`#.*\S`)

// checkFormat returns the formatted text, or "" after a syntax error.
func checkFormat(t *testing.T, name string, data []byte) string {
	var p lang.Parser
	src, inData := lang.Decode(name, data), strings.HasSuffix(name, ".dat")
	text, err := p.Format(src, inData)
	if err != nil {
		return ""
	}
	formatted := &ast.Source{Name: name, Text: text}
	if again, err := p.Format(formatted, inData); again != text {
		t.Errorf("%s changes again (%v), from\n%s\nto\n%s", name, err, text, again)
	}
	if meaning(src, inData) != meaning(formatted, inData) || len(comment.FindAllString(src.Text, -1)) != len(comment.FindAllString(text, -1)) {
		t.Errorf("%s has changed its meaning or its comments:\n%s", name, text)
	}
	return text
}

func TestFormat(t *testing.T) {
	if got := checkFormat(t, "untidy.mdl", []byte(untidy)); got != tidy {
		t.Errorf("got\n%s", got)
	}
}

func TestTheExamplesAreFormatted(t *testing.T) {
	names, _ := fs.Glob(examples.FS(), "*/*.mdl")
	for _, name := range names {
		data, _ := fs.ReadFile(examples.FS(), name)
		if checkFormat(t, name, data) != string(data) {
			t.Errorf("mdl fmt would change %s", name)
		}
	}
}

func FuzzFormat(f *testing.F) {
	f.Add(untidy)
	f.Fuzz(func(t *testing.T, text string) { checkFormat(t, "fuzz.mdl", []byte(text)) })
}
