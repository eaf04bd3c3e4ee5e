package main

import (
	"os"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"
)

// Compiling for another system takes a minute, and checking the types of all its source a few seconds.
func TestTypesHoldOnOtherSystems(t *testing.T) {
	if os.Getenv("CI") != "true" {
		t.Skip("only in CI")
	}
	for target, root := range map[string]string{"linux/arm64": ".", "darwin/amd64": ".", "darwin/arm64": ".", "windows/amd64": ".", "windows/arm64": ".", "js/wasm": "../../eval"} {
		system, processor, _ := strings.Cut(target, "/")
		loaded, err := packages.Load(&packages.Config{
			Mode: packages.LoadAllSyntax &^ packages.NeedTypesInfo,
			Env:  append(os.Environ(), "GOOS="+system, "GOARCH="+processor, "CGO_ENABLED=0"),
		}, root)
		if err != nil || len(loaded) != 1 || packages.PrintErrors(loaded) > 0 {
			t.Errorf("%s does not build for %s: %v", root, target, err)
		}
	}
}
