package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/srconfd/srconfd/internal/cli/client"
)

// The exit statuses. Scripts depend on them.
const (
	exitFailed      = 1
	exitUsage       = 2
	exitUnreachable = 3
	exitDenied      = 4
	exitBusy        = 5
	exitDiffers     = 6
)

const exitHelp = `Exit status:
  0  done, and nothing is wrong
  1  refused or failed; for doctor, explain, ping and traceroute, something is wrong
  2  the command line is not valid
  3  the daemon cannot be reached
  4  access is denied
  5  a lock or a pending confirmed commit is in the way; try again later
  6  with --dry-run --exit-code: the configuration would change`

// An exitError gives an error its exit status. With no error, all has been said already.
type exitError struct {
	status int
	err    error
}

func (e exitError) Error() string {
	if e.err == nil {
		return ""
	}
	return e.err.Error()
}

func (e exitError) Unwrap() error { return e.err }

func usageErrorf(format string, args ...any) error {
	return exitError{exitUsage, fmt.Errorf(format, args...)}
}

func exitStatus(err error) int {
	if e, ok := errors.AsType[exitError](err); ok {
		return e.status
	}
	if refusal, ok := errors.AsType[*client.Error](err); ok {
		switch {
		case refusal.Tag == "access-denied":
			return exitDenied
		case refusal.Tag == "lock-denied", refusal.Tag == "in-use" && refusal.Path == "":
			return exitBusy
		}
	}
	return exitFailed
}

// onRun has started called when any command below cmd begins its work. Until
// then, an error is cobra's, and so about the command line.
func onRun(cmd *cobra.Command, started func()) {
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			started()
			return run(cmd, args)
		}
	}
	for _, sub := range cmd.Commands() {
		onRun(sub, started)
	}
}

// failIf fails a command whose output has already said why.
func failIf(failed bool) error {
	if failed {
		return exitError{status: exitFailed}
	}
	return nil
}
