package cli

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/internal/daemon/backup"
	"github.com/srconfd/srconfd/internal/document/remedy"
	"github.com/srconfd/srconfd/internal/lib/privatefile"
	"github.com/srconfd/srconfd/internal/mgmt/operator"
	"github.com/srconfd/srconfd/yang"
)

func backupCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "backup FILE",
		Short: "Save the configuration, users, host keys and allocations",
		Long: "Save the configuration, the users, the host keys, " +
			"and the labels, SIDs and tables that were allocated.\n" +
			"The daemon may be running or stopped. The file holds secrets, so only its owner can read it;\n" +
			"- is standard output. The history, and a confirmed commit that is pending, are left out.",
		Example: "  srconfd backup /root/r1.backup\n  ssh root@r1 srconfd backup - > r1.backup",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			file := args[0]
			if err := checkBackupTarget(cmd, g.stateDir, file); err != nil {
				return err
			}
			store, err := g.exportStore(cmd)
			if err != nil {
				return err
			}
			b, err := backup.New(g.stateDir, store)
			if err != nil {
				return err
			}
			data, err := b.Encode()
			if err != nil {
				return err
			}
			if file == "-" {
				_, err = cmd.OutOrStdout().Write(data)
				return err
			}
			return privatefile.WriteOwn(file, data)
		},
	}
}

func checkBackupTarget(cmd *cobra.Command, stateDir, file string) error {
	if file == "-" {
		if isTerminal(cmd.OutOrStdout()) {
			return usageErrorf("a backup is not text; name a file, or redirect standard output")
		}
		return nil
	}
	if info, err := os.Lstat(file); err == nil && !info.Mode().IsRegular() {
		return usageErrorf("%s is not a regular file; name one, or - for standard output", file)
	}
	state, _ := os.Stat(stateDir)
	if dir, _ := os.Stat(filepath.Dir(file)); os.SameFile(state, dir) {
		return usageErrorf("%s is in the state directory, "+
			"where it could replace the daemon's own files; put it elsewhere", file)
	}
	return nil
}

// exportStore asks the daemon, or reads the store itself if there is none.
func (g *globals) exportStore(cmd *cobra.Command) ([]byte, error) {
	s, err := g.dial(cmd)
	if err == nil {
		defer s.Close()
		exported, err := invoke[operator.ExportOutput](s, "export", struct{}{})
		if err != nil {
			return nil, err
		}
		return base64.StdEncoding.DecodeString(exported.Store)
	}
	if exitStatus(err) != exitUnreachable {
		return nil, err
	}
	models, err := yang.Load(yang.Options{})
	if err != nil {
		return nil, err
	}
	var store bytes.Buffer
	err = working(cmd, "reading the store", func() error { return datastore.Export(g.stateDir, models, &store) })
	return store.Bytes(), remedy.ForStore().Add(err)
}

func restoreCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "restore FILE",
		Short: "Fill the state directory from a backup",
		Long: "Fill the state directory from a backup, on a replacement machine or over a damaged store.\n" +
			"The daemon must be stopped. The whole backup is checked first, and the files that it replaces are\n" +
			"kept under other names. - is standard input.",
		Example: "  systemctl stop srconfd && srconfd restore r1.backup && systemctl start srconfd",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			data, err := readInput(cmd, args[0])
			if err != nil {
				return err
			}
			b, err := backup.Decode(bytes.NewReader(data))
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			models, err := yang.Load(yang.Options{})
			if err != nil {
				return err
			}
			var kept []string
			err = working(cmd, "restoring", func() (err error) {
				kept, err = b.Restore(g.stateDir, models)
				return err
			})
			out := newOutput(cmd)
			for _, name := range kept {
				out.line(normal, "kept "+name)
			}
			if err == nil {
				out.linef(normal, "restored %s; start the daemon to use it", g.stateDir)
			}
			return cmp.Or(err, out.Flush())
		},
	}
}
