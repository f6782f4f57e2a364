//go:build !linux && !windows

package sandbox

import (
	"os"
	"os/exec"
	"runtime"
	"syscall"
)

// self returns a command that runs this program.
func self(argument string) (*exec.Cmd, error) {
	program, err := os.Executable()
	return exec.Command(program, argument), err
}

// residentBytes returns the most memory that the process has held.
func residentBytes() int64 {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only for bad arguments
	if runtime.GOOS == "darwin" {
		return usage.Maxrss
	}
	return usage.Maxrss << 10
}
