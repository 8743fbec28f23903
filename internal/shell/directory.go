package shell

import (
	"errors"
	"path"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/shell/glob"
)

// canonical returns a file's absolute name without symbolic links, and unlike a walk with lstat does not look at the file.
func canonical(name string) (string, error) {
	fd, err := unix.Open(name, unix.O_PATH|unix.O_CLOEXEC, 0)
	if err != nil {
		return "", err
	}
	defer unix.Close(fd)
	buf := make([]byte, unix.PathMax)
	n, err := unix.Readlink("/proc/self/fd/"+strconv.Itoa(fd), buf)
	if err != nil {
		return "", err
	}
	return string(buf[:n]), nil
}

// startingDirectory returns the inherited $PWD if that names the working directory.
func startingDirectory(inherited string) string {
	dir, err := unix.Getwd()
	if err != nil {
		return ""
	}
	if inherited != dir && path.IsAbs(inherited) && path.Clean(inherited) == inherited {
		if target, err := canonical(inherited); err == nil && target == dir {
			return inherited
		}
	}
	return dir
}

func (sh *shell) pwd(args []string) int {
	opts, _, ok := sh.options("pwd", args, "|LP")
	if !ok {
		return 2
	}
	dir := sh.Dir
	if opts.has('P') || dir == "" {
		sh.needProcess()
		var err error
		if dir, err = unix.Getwd(); err != nil {
			return sh.warn("pwd: %v", err)
		}
	}
	return sh.print(dir + "\n")
}

func (sh *shell) cd(args []string) int {
	opts, args, ok := sh.options("cd", args, "|LP")
	if !ok {
		return 2
	}
	var target, from string
	switch {
	case len(args) > 1:
		return sh.warn("cd: too many arguments")
	case len(args) == 0:
		from = "HOME"
	case args[0] == "-":
		from = "OLDPWD"
	default:
		target = args[0]
	}
	if from != "" {
		if target, ok = sh.value(from); !ok {
			return sh.warn("cd: %s is not set", from)
		}
	}
	announce := from == "OLDPWD"
	if first, _, _ := strings.Cut(target, "/"); sh.get("CDPATH") != "" && first != "" && first != "." && first != ".." {
		for dir := range strings.SplitSeq(sh.get("CDPATH"), ":") {
			if candidate := path.Join(dir, target); glob.Opens(candidate, unix.O_DIRECTORY) {
				target, announce = candidate, announce || dir != ""
				break
			}
		}
	}
	old := sh.Dir
	if err := sh.changeDirectory(target, opts.has('P')); err != nil {
		return sh.warn("cd: %s: %v", target, err)
	}
	if err := errors.Join(sh.setVar("OLDPWD", old), sh.setVar("PWD", sh.Dir)); err != nil {
		return sh.warn("cd: %v", err)
	}
	if announce {
		return sh.print(sh.Dir + "\n")
	}
	return 0
}

func (sh *shell) changeDirectory(target string, physical bool) error {
	if target == "" {
		return nil
	}
	logical := target
	if !path.IsAbs(target) {
		logical = sh.Dir + "/" + target
	}
	if !physical && (sh.Dir != "" || path.IsAbs(target)) {
		// What comes before a .. must be there, though it is not entered.
		i := strings.LastIndex(logical+"/", "/../")
		if logical, before := path.Clean(logical), path.Clean("/"+logical[:max(i, 0)]); i < 0 || glob.Opens(before, unix.O_DIRECTORY) {
			err := unix.Chdir(logical)
			if err == nil {
				sh.Dir = logical
				return nil
			}
		}
	}
	if err := unix.Chdir(target); err != nil {
		return err
	}
	sh.Dir, _ = unix.Getwd() // empty if the directory has no name, which pwd then reports
	return nil
}
