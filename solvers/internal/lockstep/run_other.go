//go:build !amd64 || purego

package lockstep

func (p program) run(v []lanes) { p.runPortable(v) }
