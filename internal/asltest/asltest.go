// Package asltest builds, for tests, a program that speaks AMPL's protocol through AMPL's own solver library.
// testdata/peer.c lists what it can do.
package asltest

import (
	"bytes"
	_ "embed"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

//go:embed testdata/peer.c
var source []byte

// Build returns the path of the program "aslpeer", alone in a new folder.
// Without gcc and Debian's libamplsolver-dev and libglpk-dev it returns "", or in CI fails the test.
func Build(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "aslpeer")
	gcc := exec.CommandContext(t.Context(), "gcc", "-Wall", "-Werror", "-isystem", "/usr/include/ampl-netlib-solvers",
		"-o", path, "-x", "c", "-", "-lamplsolver", "-lglpk", "-lm", "-ldl")
	gcc.Stdin = bytes.NewReader(source)
	if output, err := gcc.CombinedOutput(); err != nil {
		if os.Getenv("CI") == "true" {
			t.Fatalf("%v\n%s", err, output)
		}
		return ""
	}
	return path
}
