//go:build unix

package pipe

import (
	"os/exec"
	"syscall"
)

// A group is a process group for one program and all that it starts. Its leader is a shell that waits for the end of a
// pipe from this process, and then kills the group. So nothing is left even if this process is killed.
type group struct{ leader *exec.Cmd }

func startInGroup(cmd *exec.Cmd) (*group, error) {
	g := &group{exec.Command("/bin/sh", "-c", "read line; kill -9 0")}
	g.leader.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	_, err := g.leader.StdinPipe() // Wait closes it
	if err == nil {
		err = g.leader.Start()
	}
	if err != nil {
		return nil, err
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pgid: g.leader.Process.Pid}
	if err = cmd.Start(); err != nil {
		g.kill()
	}
	return g, err
}

// kill may be called once.
func (g *group) kill() {
	_ = syscall.Kill(-g.leader.Process.Pid, syscall.SIGKILL) // they may have ended
	_ = g.leader.Wait()
}
