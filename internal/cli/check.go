package cli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/document/check"
	"github.com/srconfd/srconfd/yang"
	"github.com/srconfd/srconfd/yang/schema"
)

func checkCommand() *cobra.Command {
	var quiet bool
	cmd := &cobra.Command{
		Use:   "check FILE...",
		Short: "Validate configuration files offline, and print their forwarding entries",
		Long: "Validate each file as a whole configuration, and print its forwarding entries as commands.\n" +
			"It needs no daemon, no root and no MPLS or SRv6. " +
			"Files are XML or RFC 7951 JSON; - is standard input.\n\n" +
			"Every configured link is taken to be up. An entry that waits for another program's route is not printed.",
		Example: "  srconfd check r1.xml\n  srconfd check --quiet routers/*.json",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, files []string) error {
			s, err := yang.Load(yang.Options{})
			if err != nil {
				return err
			}
			out := newOutput(cmd)
			var failure error
			for _, file := range files {
				commands, ok := checkFile(cmd, s, file)
				if !ok {
					failure = exitError{status: exitFailed}
				}
				if !ok || quiet {
					continue
				}
				if len(files) > 1 {
					out.line(bold, "# "+file)
				}
				for _, command := range commands {
					out.line(normal, command)
				}
				if err := out.Flush(); err != nil { // before the next file's errors
					return err
				}
			}
			return failure
		},
	}
	cmd.Flags().BoolVarP(&quiet, "quiet", "q", false, "print only errors")
	return cmd
}

func checkFile(cmd *cobra.Command, s *schema.Schema, file string) (commands []string, ok bool) {
	data, err := readInput(cmd, file)
	if err == nil {
		err = working(cmd, "checking "+file, func() (err error) {
			commands, err = check.File(s, data)
			return err
		})
	}
	if err != nil {
		printFileErrors(cmd, file, err)
	}
	return commands, err == nil
}

// printFileErrors writes a line for each thing that is wrong with a file.
func printFileErrors(cmd *cobra.Command, file string, err error) {
	refusals, several := errors.AsType[tree.Errors](err)
	if !several {
		printFileError(cmd, file, err.Error())
	}
	for _, refusal := range refusals {
		printFileError(cmd, file, refusal.Error())
	}
}

// printFileError writes FILE:LINE: MESSAGE, which editors and CI systems can follow.
func printFileError(cmd *cobra.Command, file, message string) {
	if file == "-" {
		file = "<stdin>"
	}
	if rest, ok := strings.CutPrefix(message, "line "); ok {
		message = rest
	} else {
		message = " " + message
	}
	fmt.Fprintln(cmd.ErrOrStderr(), harmless(file+":"+message))
}
