package eval

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"time"
)

// Access says which files and programs a session may reach. The zero Access allows none.
type Access struct{ world world }

// FullAccess allows every file and program that the process may use.
func FullAccess() Access { return Access{hostWorld{}} }

// FolderAccess allows the files in a folder and below it, and no programs. Neither ".." nor a symbolic link leads out.
// A relative name starts from the current folder if that lies inside, and from the folder itself if not.
func FolderAccess(folder string) Access { return Access{folderWorld{folder}} }

// A world is the one door from a session to what lies outside it.
type world interface {
	open(name string, flag int) (*os.File, error)
	rename(from, to string) error
	remove(name string) error
	// program prepares a program to be run.
	program(ctx context.Context, name string, args ...string) (*exec.Cmd, error)
	// scratch makes a folder for the files of a program.
	scratch() (folder string, discard func(), err error)
}

var (
	errNoFiles    = errors.New("this session may not use files")
	errNoPrograms = errors.New("this session may not run programs")
	errOutside    = errors.New("it lies outside the folder that this session may use")
)

type closedWorld struct{}

func (closedWorld) open(string, int) (*os.File, error) { return nil, errNoFiles }
func (closedWorld) rename(string, string) error        { return errNoFiles }
func (closedWorld) remove(string) error                { return errNoFiles }
func (closedWorld) program(context.Context, string, ...string) (*exec.Cmd, error) {
	return nil, errNoPrograms
}

func (closedWorld) scratch() (string, func(), error) { return "", nil, errNoPrograms }

type hostWorld struct{}

func (hostWorld) open(name string, flag int) (*os.File, error) { return os.OpenFile(name, flag, 0o666) }
func (hostWorld) rename(from, to string) error                 { return os.Rename(from, to) }
func (hostWorld) remove(name string) error                     { return os.Remove(name) }
func (hostWorld) program(ctx context.Context, name string, args ...string) (*exec.Cmd, error) {
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.WaitDelay = 100 * time.Millisecond
	return cmd, nil
}

func (hostWorld) scratch() (string, func(), error) {
	folder, err := os.MkdirTemp("", "mdl")
	return folder, func() { _ = os.RemoveAll(folder) }, err // what cannot be removed does no harm
}

type folderWorld struct{ folder string }

// inside returns name relative to the folder.
func (w folderWorld) inside(name string) (string, error) {
	folder, err := filepath.Abs(w.folder)
	if err != nil {
		return "", err
	}
	relative := func(name string) (string, bool) {
		full, err := filepath.Abs(name)
		if err != nil {
			return "", false
		}
		rel, err := filepath.Rel(folder, full)
		return rel, err == nil && filepath.IsLocal(rel)
	}
	if rel, ok := relative(name); ok {
		return rel, nil
	}
	if _, here := relative("."); !here && filepath.IsLocal(name) {
		return name, nil
	}
	return "", errOutside
}

// at runs do on the folder, with the names made relative to it.
func (w folderWorld) at(do func(root *os.Root, names []string) error, names ...string) (err error) {
	for i, name := range names {
		if names[i], err = w.inside(name); err != nil {
			return err
		}
	}
	root, err := os.OpenRoot(w.folder)
	if err != nil {
		return err
	}
	return errors.Join(do(root, names), root.Close())
}

func (w folderWorld) open(name string, flag int) (file *os.File, err error) {
	err = w.at(func(root *os.Root, names []string) (err error) {
		file, err = root.OpenFile(names[0], flag, 0o666)
		return err
	}, name)
	return file, err
}

func (w folderWorld) rename(from, to string) error {
	return w.at(func(root *os.Root, names []string) error { return root.Rename(names[0], names[1]) }, from, to)
}

func (w folderWorld) remove(name string) error {
	return w.at(func(root *os.Root, names []string) error { return root.Remove(names[0]) }, name)
}

func (folderWorld) program(context.Context, string, ...string) (*exec.Cmd, error) {
	return nil, errNoPrograms
}

func (folderWorld) scratch() (string, func(), error) { return "", nil, errNoPrograms }

func readFile(w world, name string) ([]byte, error) {
	file, err := w.open(name, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(file)
	return data, errors.Join(err, file.Close())
}

// replaceFile writes a file under another name and then renames it, so that it is never half written.
func replaceFile(w world, name string, write func(io.Writer) error) (err error) {
	temporary := name + "." + rand.Text()[:8] + ".tmp"
	file, err := w.open(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL)
	if err != nil {
		return err
	}
	done := false
	defer func() {
		if !done {
			_, _ = file.Close(), w.remove(temporary) // the first error is the one to report
		}
	}()
	if err = write(file); err == nil {
		err = file.Close()
	}
	if err == nil {
		err = w.rename(temporary, name)
	}
	done = err == nil
	return err
}

// reason returns the cause of an error with a file, without the name and the system call.
func reason(err error) error {
	if path, ok := errors.AsType[*fs.PathError](err); ok {
		return path.Err
	}
	return err
}

func shellProgram() (name, flag string) {
	if runtime.GOOS == "windows" {
		return "cmd", "/C"
	}
	return "sh", "-c"
}
