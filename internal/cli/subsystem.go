package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/srconfd/srconfd/internal/frontend/sshd"
)

func subsystemCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "subsystem",
		Short: "Carry a NETCONF session for OpenSSH",
		Long: "Connect standard input and output to the daemon's local socket, as the calling system user.\n" +
			"To put OpenSSH in front of the daemon, add to sshd_config:\n\n" +
			"  Subsystem netconf /usr/bin/srconfd subsystem",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return relay(g.stateDir, cmd.InOrStdin(), cmd.OutOrStdout())
		},
	}
}

// relay returns when the daemon ends the session, which may leave a read of in
// pending until the process exits.
func relay(stateDir string, in io.Reader, out io.Writer) error {
	socket, err := sshd.DialLocal(stateDir, os.Getenv("SSH_CONNECTION"))
	if err != nil {
		return exitError{exitUnreachable, err}
	}
	defer socket.Close()
	go func() {
		// However the input ends, the daemon answers what it has and then closes.
		_, _ = io.Copy(socket, in)
		_ = socket.CloseWrite()
	}()
	n, err := io.Copy(out, socket)
	switch {
	case err != nil && !errors.Is(err, syscall.ECONNRESET): // a reset only means that input was left unread
		return fmt.Errorf("relay the session: %w", err)
	case n == 0:
		return exitError{exitDenied, errors.New(sessionRefused + `; a system user needs "srconfd user add NAME"`)}
	}
	return nil
}
