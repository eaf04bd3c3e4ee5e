package main

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/mdl-lang/mdl/eval"
	"github.com/mdl-lang/mdl/examples"
)

var (
	snippet  = regexp.MustCompile("(?s)```ampl\n(.*?)```\n(\n```text\n.*?```\n)?")
	figures  = regexp.MustCompile(`!\[[^]]*\]\((?:[^)]*/)?([^)/]+)\)`)
	trailing = regexp.MustCompile(`(?m) +$`)
)

// The snippets of a page run in one session, and each is followed by its output. A lesson's snippets together are its
// example, and its figures are what they draw. The flag -update rewrites all three.
func TestTheCourseAndTheREADME(t *testing.T) {
	root, err := filepath.Abs("../..")
	pages, _ := filepath.Glob(filepath.Join(root, "docs/course/[0-9]*.md"))
	if err != nil || len(pages) == 0 {
		t.Fatal("there are no lessons: ", err)
	}
	for _, page := range append(pages, filepath.Join(root, "README.md")) {
		t.Run(filepath.Base(page), func(t *testing.T) { checkPage(t, root, page) })
	}
}

func checkPage(t *testing.T, root, page string) {
	data, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	t.Chdir(t.TempDir())
	tables, _ := fs.Glob(examples.FS(), "course/*.csv")
	for _, name := range tables {
		table, _ := fs.ReadFile(examples.FS(), name)
		if err := os.WriteFile(filepath.Base(name), table, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var out strings.Builder
	session := eval.NewSession(eval.Options{Stdout: &out, Stderr: &out, Access: eval.FolderAccess(".")})
	title, _, _ := strings.Cut(string(data), "\n")
	_, title, _ = strings.Cut(title, ". ")
	model := "# " + title + ". The lesson is docs/course/" + filepath.Base(page) + ".\n"
	current(t, page, snippet.ReplaceAllStringFunc(strings.ReplaceAll(string(data), "\r\n", "\n"), func(block string) string {
		code := snippet.FindStringSubmatch(block)[1]
		model += "\n" + code
		out.Reset()
		if err := session.Run(t.Context(), code); err != nil {
			t.Fatal(err)
		}
		if block = "```ampl\n" + code + "```\n"; out.Len() > 0 {
			block += "\n```text\n" + strings.Trim(trailing.ReplaceAllString(out.String(), ""), "\n") + "\n```\n"
		}
		return block
	}))
	if name := filepath.Base(page); name != "README.md" {
		current(t, filepath.Join(root, "examples/course", strings.TrimSuffix(name, ".md")+".mdl"), model)
	}
	for _, link := range figures.FindAllStringSubmatch(string(data), -1) {
		drawn, err := os.ReadFile(link[1])
		kept := filepath.Join(root, "docs/course", link[1])
		if err == nil && *update {
			err = os.WriteFile(kept, drawn, 0o644)
		}
		if _, missing := os.Stat(kept); err != nil || missing != nil {
			t.Error(err, missing)
		}
	}
}

func current(t *testing.T, name, want string) {
	if *update {
		if err := os.WriteFile(name, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if got, _ := os.ReadFile(name); strings.ReplaceAll(string(got), "\r\n", "\n") != want {
		t.Errorf("%s is out of date; go test ./cmd/mdl -run Course -update makes it\n%s", name, want)
	}
}
