//go:build unix

package pipe

import (
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"testing"
	"time"
)

// The script starts a child that would outlive it, answers once, and hangs. Both hold a pipe of the test's as their
// descriptor 3, so its end shows that they have gone.
const stubborn = "sleep 1000 2>/dev/null & read x; echo 1; echo started >&3; sleep 1000"

func shell(witness *os.File) *Program {
	return New(func() (*exec.Cmd, error) {
		cmd := exec.Command("sh", "-c", stubborn)
		cmd.ExtraFiles = []*os.File{witness}
		return cmd, nil
	})
}

func TestNoProcessIsLeftBehind(t *testing.T) {
	if os.Getenv("PIPE_TEST_HOST") != "" { // the host that is killed
		_ = shell(os.NewFile(3, "witness")).Call(t.Context(), make([]float64, 1), nil, 0)
		time.Sleep(time.Hour)
	}
	for _, ending := range []string{"close", "silence", "cancel", "kill"} {
		t.Run(ending, func(t *testing.T) {
			watch, witness, err := os.Pipe()
			if err != nil {
				t.Fatal(err)
			}
			p, result, host := shell(witness), make([]float64, 1), exec.Command(os.Args[0], "-test.run=NoProcess")
			if ending == "kill" {
				host.Env, host.ExtraFiles = append(os.Environ(), "PIPE_TEST_HOST=1"), []*os.File{witness}
				err = host.Start()
			} else {
				err = p.Call(t.Context(), result, nil, 0)
			}
			if err = errors.Join(err, witness.Close(), watch.SetReadDeadline(time.Now().Add(time.Minute))); err != nil {
				t.Fatal(err)
			}
			if _, err := watch.Read(make([]byte, 64)); err != nil {
				t.Fatal(err)
			}
			var want error
			switch ending {
			case "close":
				p.Close()
			case "silence":
				err, want = p.Call(t.Context(), result, nil, time.Millisecond), ErrSilent
			case "cancel":
				ctx, cancel := context.WithCancel(t.Context())
				time.AfterFunc(20*time.Millisecond, cancel)
				err, want = p.Call(ctx, result, nil, 0), context.Canceled
				p.Close() // in case the call came too late to begin
			default:
				err, _ = host.Process.Kill(), host.Wait()
			}
			if !errors.Is(err, want) {
				t.Errorf("the error is %v, want %v", err, want)
			}
			if _, err := io.ReadAll(watch); errors.Join(err, watch.Close()) != nil {
				t.Errorf("a process is left: %v", err)
			}
		})
	}
}

func TestAProgramThatHasFailedIsStartedAgain(t *testing.T) {
	p := New(func() (*exec.Cmd, error) { return exec.Command("sh", "-c", "read x; echo $x"), nil })
	defer p.Close()
	for k, fails := range []bool{false, true, false} {
		result := []float64{-1}
		if err := p.Call(t.Context(), result, []float64{float64(k)}, 0); (err != nil) != fails || !fails && result[0] != float64(k) {
			t.Errorf("call %d gives %v, %v", k, result, err)
		}
	}
}
