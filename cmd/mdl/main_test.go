package main

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/mdl-lang/mdl/examples"
	"github.com/mdl-lang/mdl/internal/asltest"
)

var update = flag.Bool("update", false, "rewrite the expected output of the transcripts")

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"mdl": main, "simulate": simulate}) }

// The transcripts find the examples in $WORK/examples, and may ask for [peer:NAME], which CI must have.
func TestTranscripts(t *testing.T) {
	aslpeer := asltest.Build(t)
	testscript.Run(t, testscript.Params{
		Dir: "testdata", UpdateScripts: *update,
		Setup: func(env *testscript.Env) error {
			env.Setenv("PATH", env.Getenv("PATH")+string(filepath.ListSeparator)+filepath.Dir(aslpeer))
			return os.CopyFS(filepath.Join(env.WorkDir, "examples"), examples.FS())
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": status},
		Condition: func(condition string) (bool, error) {
			var peer string
			if _, err := fmt.Sscanf(condition, "peer:%s", &peer); err != nil {
				return false, err
			}
			if peer == "aslpeer" {
				return aslpeer != "", nil
			}
			_, err := exec.LookPath(peer)
			return err == nil || os.Getenv("CI") == "true", nil
		},
	})
}

// status runs a program, and demands an exit status.
func status(ts *testscript.TestScript, _ bool, args []string) {
	got := 0
	if err := ts.Exec(args[1], args[2:]...); err != nil {
		exit, ok := err.(*exec.ExitError) //nolint:errorlint // Exec does not wrap
		if !ok {
			ts.Fatalf("%v", err)
		}
		got = exit.ExitCode()
	}
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("the exit status is %d, want %s", got, args[0])
	}
}

func TestEveryExampleIsInATranscript(t *testing.T) {
	transcript, err := os.ReadFile("testdata/examples.txtar")
	if err != nil {
		t.Fatal(err)
	}
	names, err := fs.Glob(examples.FS(), "*/*.mdl")
	if err != nil || len(names) == 0 {
		t.Fatal(names, err)
	}
	for _, name := range names {
		if !strings.HasPrefix(name, "course/") && !strings.Contains(string(transcript), "examples/"+name) {
			t.Errorf("testdata/examples.txtar does not run %s", name)
		}
	}
}
