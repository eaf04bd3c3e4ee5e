package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/chzyer/readline"

	"github.com/mdl-lang/mdl/eval"
	"github.com/mdl-lang/mdl/lang"
)

// repl reads and runs statements until "quit;" or the end of the input.
func (c *call) repl(session *eval.Session) (err error) {
	editor, err := readline.NewEx(&readline.Config{HistoryFile: c.historyFile(), DisableAutoSaveHistory: true, AutoComplete: completer{session}})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, editor.Close()) }()
	if !c.quiet {
		fmt.Fprintf(c.stdout, "mdl %s. \"help;\" lists the commands, and \"quit;\" ends.\n", version)
	}
	var lines []string // of a statement that is not complete
	for {
		editor.SetPrompt(prompt(session.InData(), len(lines) > 0))
		line, err := editor.Readline()
		switch {
		case errors.Is(err, readline.ErrInterrupt):
			lines = nil
			continue
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		}
		if word := strings.TrimSpace(line); lines == nil && (word == "quit" || word == "exit") {
			return nil
		}
		lines = append(lines, line)
		err = c.limited(session, func(ctx context.Context) error { return session.Interact(ctx, strings.Join(lines, "\n")) })
		if fault, ok := errors.AsType[*lang.Error](err); ok && fault.Incomplete {
			continue
		}
		remember(editor, lines)
		if lines = nil; errors.Is(err, eval.ErrQuit) {
			return nil
		} else if err != nil {
			c.report(err)
		}
	}
}

func prompt(inData, continued bool) string {
	text := "mdl"
	if inData {
		text = "mdl data"
	}
	if continued {
		return text + "? "
	}
	return text + ": "
}

// remember puts a statement into the history: as one line, unless a comment would then swallow the rest.
func remember(editor *readline.Instance, lines []string) {
	if joined := strings.Join(lines, " "); !strings.Contains(joined, "#") {
		lines = []string{joined}
	}
	for _, line := range lines {
		if strings.TrimSpace(line) != "" {
			_ = editor.SaveHistory(line) // the prompt works without its history file
		}
	}
}

// historyFile returns "" if the history is not to be kept.
func (c *call) historyFile() string {
	folder, err := os.UserCacheDir()
	if folder = filepath.Join(folder, "mdl"); c.sandbox || err != nil || os.MkdirAll(folder, 0o700) != nil {
		return ""
	}
	return filepath.Join(folder, "history")
}

// A completer completes the word before the cursor.
type completer struct{ session *eval.Session }

func (c completer) Do(line []rune, cursor int) (endings [][]rune, length int) {
	start := cursor
	for start > 0 && (line[start-1] == '_' || unicode.IsLetter(line[start-1]) || unicode.IsDigit(line[start-1])) {
		start--
	}
	if start > 0 && line[start-1] == '.' && (start == 1 || line[start-2] != '.') {
		start--
	}
	if start == cursor {
		return nil, 0
	}
	for _, word := range c.session.Complete(string(line[start:cursor])) {
		endings = append(endings, []rune(word)[cursor-start:])
	}
	return endings, cursor - start
}
