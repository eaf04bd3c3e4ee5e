//go:build !unix

package pipe

import (
	"os/exec"
	"runtime"
	"strconv"
)

// A group is a program and all that it starts.
type group struct{ cmd *exec.Cmd }

func startInGroup(cmd *exec.Cmd) (*group, error) { return &group{cmd}, cmd.Start() }

// kill ignores errors, since they may have ended. An open handle keeps the program's id from being used again.
func (g *group) kill() {
	if runtime.GOOS == "windows" {
		_ = g.cmd.Process.WithHandle(func(uintptr) {
			_ = exec.Command("taskkill", "/T", "/F", "/PID", strconv.Itoa(g.cmd.Process.Pid)).Run()
		})
	}
	_ = g.cmd.Process.Kill()
}
