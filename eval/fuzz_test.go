package eval

import (
	"context"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// runHostile demands that a text ends soon after its context, and with no fault of mdl's own.
func runHostile(t *testing.T, text string) {
	ctx, cancel := context.WithTimeout(context.Background(), 100*time.Millisecond)
	defer cancel()
	s := NewSession(Options{Threads: 1})
	for _, text := range []string{text, "explain; plot;"} {
		if err := s.Run(ctx, text); err != nil && strings.Contains(err.Error(), "internal error") {
			t.Fatalf("%s\n%v", text, err)
		}
	}
}

func helpExamples() (texts []string) {
	for _, topic := range topics() {
		texts = append(texts, strings.Join(topic.example, "\n"))
	}
	return texts
}

func FuzzRun(f *testing.F) {
	for _, text := range helpExamples() {
		f.Add(text)
	}
	f.Fuzz(runHostile)
}

// FuzzEdits changes whole words of the examples of help, and so gets further than changes of bytes do.
func FuzzEdits(f *testing.F) {
	word, texts := regexp.MustCompile(`'[^']*'|"[^"]*"|[\w.]+|[<>:]=|\S`), helpExamples()
	numbers := []string{"0", "-1", "0.5", "1e308", "1e-320", "Infinity", "-Infinity", "2^53", "1e9", "x", "''"}
	words := slices.Compact(slices.Sorted(slices.Values(word.FindAllString(strings.Join(texts, " "), -1))))
	for k := range texts {
		f.Add(uint8(k), []byte{byte(k), byte(3 * k), 0, byte(k)})
	}
	f.Fuzz(func(t *testing.T, which uint8, edits []byte) {
		text := word.FindAllString(texts[int(which)%len(texts)], -1)
		for ; len(edits) >= 4 && len(text) > 1 && len(text) < 1000; edits = edits[4:] {
			at, pick := int(edits[1])%len(text), int(edits[2])<<8|int(edits[3])
			switch edits[0] % 6 {
			case 0:
				text[at] = words[pick%len(words)]
			case 1:
				text[at] = text[pick%len(text)]
			case 2:
				text = slices.Delete(text, at, at+1)
			case 3: // a statement of another example
				statements := strings.SplitAfter(texts[pick%len(texts)], ";")
				text = slices.Insert(text, at+1+slices.Index(text[at:], ";"), statements[int(edits[2])%len(statements)])
			default:
				if k := slices.IndexFunc(text[at:], func(w string) bool { return w[0] >= '0' && w[0] <= '9' }); k >= 0 {
					text[at+k] = numbers[pick%len(numbers)]
				}
			}
			text = slices.DeleteFunc(text, func(w string) bool { return w == "" })
		}
		runHostile(t, strings.Join(text, " "))
	})
}

func FuzzData(f *testing.F) {
	f.Add("set A := a b; set B := (a,*) 1 2; param p := [a,*] 1 2.5; param: q r := a 1 x b . y; var v := a 3;")
	f.Add("set B: 1 2 := a + - b - +; param: A: q := a 1; param p default 0 (tr): a := 1 2; set C[a] := 1;")
	f.Fuzz(func(t *testing.T, data string) {
		runHostile(t, "set A; set B dimen 2; set C {A}; param p {B}; param q {A}; param r {A} symbolic; var v {A}; data;"+data+"; display A, B, p, q, r, v, C;")
	})
}

// CI runs this under the race detector.
func TestSessionsShareNothing(t *testing.T) {
	var group sync.WaitGroup
	for range 3 {
		group.Go(func() {
			for _, topic := range topics() {
				var out strings.Builder
				err := NewSession(Options{Stdout: &out, Threads: 2}).Run(t.Context(), strings.Join(topic.example, "\n"))
				if err == nil && !slices.Equal(strings.Fields(out.String()), strings.Fields(strings.Join(topic.output, " "))) {
					t.Errorf("%s prints\n%s", topic.names[0], out.String())
				}
			}
		})
	}
	group.Wait()
}
