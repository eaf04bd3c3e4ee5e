package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mdl-lang/mdl/examples"
	"github.com/mdl-lang/mdl/internal/spell"
	"github.com/mdl-lang/mdl/lang"
)

func (c *call) formatCommand() *cobra.Command {
	var write bool
	cmd := &cobra.Command{Use: "fmt [FILE...]", Short: "Print the files, or the input, with uniform white space",
		RunE: func(_ *cobra.Command, names []string) error {
			if len(names) == 0 {
				data, err := io.ReadAll(c.stdin)
				if err != nil {
					return err
				}
				return c.format("<stdin>", data, false)
			}
			for _, name := range names {
				data, err := readFile(name)
				if err == nil {
					err = c.format(name, data, write)
				}
				if err != nil {
					return err
				}
			}
			return nil
		}}
	cmd.Flags().BoolVarP(&write, "write", "w", false, "replace each file instead")
	return cmd
}

func (c *call) format(name string, data []byte, write bool) error {
	text, err := new(lang.Parser).Format(lang.Decode(name, data), strings.EqualFold(filepath.Ext(name), ".dat"))
	switch {
	case err == nil && !write:
		_, err = io.WriteString(c.stdout, text)
	case err == nil && text != string(data):
		err = replace(name, text)
	}
	if err != nil {
		return runError{err}
	}
	return nil
}

// replace writes beside a file and then renames, so that the file is never half written.
func replace(name, text string) error {
	name, err := filepath.EvalSymlinks(name)
	if err != nil {
		return err
	}
	info, err := os.Stat(name)
	if err != nil {
		return err
	}
	file, err := os.CreateTemp(filepath.Dir(name), ".mdlfmt")
	if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	if err = errors.Join(err, file.Chmod(info.Mode()), file.Close()); err == nil {
		err = os.Rename(file.Name(), name)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	return nil
}

func (c *call) exampleCommand() *cobra.Command {
	return &cobra.Command{Use: "example [NAME]", Short: "List the built-in examples, or print one", Args: cobra.MaximumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			files, err := fs.Glob(examples.FS(), "*/*")
			if err != nil {
				return err
			}
			var names []string
			for _, file := range files {
				data, err := fs.ReadFile(examples.FS(), file)
				if err != nil {
					return err
				}
				name := strings.TrimSuffix(path.Base(file), ".mdl")
				if names = append(names, name); len(args) == 0 && path.Ext(file) == ".mdl" {
					fmt.Fprintf(c.stdout, "%-28s %s\n", strings.TrimSuffix(file, ".mdl"), firstSentence(string(data)))
				} else if len(args) == 1 && strings.HasSuffix("/"+strings.TrimSuffix(file, ".mdl"), "/"+strings.TrimSuffix(args[0], ".mdl")) {
					_, err = c.stdout.Write(data)
					return err
				}
			}
			if len(args) == 0 {
				fmt.Fprintln(c.stdout, "\nTo run one: mdl example workshop > workshop.mdl, and then: mdl workshop.mdl")
				return nil
			} else if near := spell.Nearest(path.Base(args[0]), names); near != "" {
				return fmt.Errorf("there is no example %s; did you mean %s?", args[0], near)
			}
			return fmt.Errorf("there is no example %s; \"mdl example\" lists them", args[0])
		}}
}

// firstSentence returns the start of a model's opening comment.
func firstSentence(model string) string {
	const longest = 70
	line, _, _ := strings.Cut(strings.TrimPrefix(model, "# "), "\n")
	if end := strings.IndexAny(line, ".:"); end > 0 {
		line = line[:end]
	}
	if len(line) > longest {
		return line[:strings.LastIndexByte(line[:longest], ' ')] + " ..."
	}
	return line
}

// reportJSON prints an object for each fault, so that a script sees why the results end.
func (c *call) reportJSON(err error) {
	if several, ok := errors.AsType[interface {
		error
		Unwrap() []error
	}](err); ok {
		for _, one := range several.Unwrap() {
			c.reportJSON(one)
		}
		return
	}
	object := map[string]any{"error": err.Error()}
	if fault, ok := errors.AsType[*lang.Error](err); ok {
		if object["error"], object["hint"] = fault.Message, fault.Hint; fault.Pos.Source != nil {
			object["at"] = fault.Pos.Location()
		}
	}
	encoder := json.NewEncoder(c.stdout)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(object) // the same goes to the standard error
}
