//go:build unix

package main

import (
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"
)

// A terminal is the program behind a pseudo-terminal.
type terminal struct {
	*testing.T
	file   *os.File
	output chan string
	unread string
}

// expect waits for a text. The time limit only keeps a broken program from hanging the tests.
func (t *terminal) expect(want string) {
	t.Helper()
	for limit := time.After(time.Minute); ; {
		if _, rest, found := strings.Cut(t.unread, want); found {
			t.unread = rest
			return
		}
		select {
		case more, open := <-t.output:
			if t.unread += more; !open {
				t.Fatalf("the program ended without %q, after %q", want, t.unread)
			}
		case <-limit:
			t.Fatalf("%q does not come after %q", want, t.unread)
		}
	}
}

func (t *terminal) press(keys string) {
	if _, err := t.file.WriteString(keys); err != nil {
		t.Fatal(err)
	}
}

// enter types a line at the prompt, and waits for the answer and the next prompt.
func (t *terminal) enter(line, answer string) {
	t.Helper()
	t.press(line + "\r")
	t.expect(answer)
	t.expect("mdl: ")
}

func TestThePromptInATerminal(t *testing.T) {
	cmd := exec.CommandContext(t.Context(), "mdl") // testscript.Main has put it on the path
	cmd.Dir, cmd.Env = t.TempDir(), append(os.Environ(), "HOME="+t.TempDir(), "XDG_CACHE_HOME="+t.TempDir(), "TERM=xterm")
	file, err := pty.StartWithSize(cmd, &pty.Winsize{Rows: 40, Cols: 200})
	if err != nil {
		t.Skip("there is no pseudo-terminal: ", err)
	}
	term := &terminal{T: t, file: file, output: make(chan string, 1<<12)}
	go func() {
		defer close(term.output)
		for buffer := make([]byte, 4096); ; {
			n, err := file.Read(buffer)
			if term.output <- string(buffer[:n]); err != nil {
				return
			}
		}
	}()
	term.expect("mdl: ")
	term.enter("var tables >= 0; var chairs >= 0; print 6*7;", "42")
	term.press("maximize Profit: 3*tables\r")
	term.enter("+ 2*chairs; Wood: tables + chairs <= 4; solve;", "Profit = 12")
	term.enter("display tabels;", "did you mean tables?")
	term.enter("print Woo\t.dual + 100;", "103")
	term.enter("\x1b[A", "103") // the history
	term.enter("explain;", "would raise Profit by 3")
	term.enter("plot;", "░ feasible")
	term.enter("solve with trace = 1;", "tableau 2")
	term.enter("help .dual;", "For example:")

	term.press("print 5*11; repeat { let tables := tables; }\r")
	term.expect("55")
	term.press("\x03")
	term.expect("interrupted")
	term.expect("mdl: ")
	term.enter("print 100*tables;", "400")
	term.press("\x04")
	if err := cmd.Wait(); err != nil {
		t.Error(err)
	}
}
