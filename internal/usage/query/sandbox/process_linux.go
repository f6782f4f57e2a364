package sandbox

import (
	"fmt"
	"os"
	"os/exec"
)

// self returns a command that runs this very program, even after an upgrade has replaced its file.
func self(argument string) (*exec.Cmd, error) {
	cmd := exec.Command("/proc/self/exe", argument)
	cmd.Args[0] = os.Args[0]
	return cmd, nil
}

// residentBytes does not use getrusage, whose peak starts at the parent's.
func residentBytes() int64 {
	var size, resident int64
	statm, _ := os.ReadFile("/proc/self/statm") // it is there, as the process was started through /proc
	_, _ = fmt.Sscan(string(statm), &size, &resident)
	return resident * int64(os.Getpagesize())
}
