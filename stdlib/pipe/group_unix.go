//go:build unix

package pipe

import (
	"os/exec"
	"syscall"
)

// isolate puts the program in a process group of its own, so that kill also reaches what it starts.
func isolate(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} }

func kill(cmd *exec.Cmd) { _ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) } // it may have ended
