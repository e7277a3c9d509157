package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/srconfd/srconfd/internal/lib/privatefile"
	"github.com/srconfd/srconfd/internal/mgmt/users"
)

func userCommand(g *globals) *cobra.Command {
	cmd := groupCommand(&cobra.Command{
		Use:     "user",
		Short:   "Manage who may log in",
		Long:    "Manage who may log in. Changes apply at once, whether or not the daemon is running.",
		Example: "  srconfd user add ops --key ~/.ssh/id_ed25519.pub\n  srconfd user list\n  srconfd user remove ops",
	})
	cmd.AddCommand(userAddCommand(g), userListCommand(g), &cobra.Command{
		Use:   "remove NAME",
		Short: "Remove a user and end their sessions",
		Args:  cobra.ExactArgs(1),
		RunE:  func(_ *cobra.Command, args []string) error { return users.NewStore(g.stateDir).Remove(args[0]) },
	})
	return cmd
}

// userAdd holds the flags of "user add".
type userAdd struct {
	role          users.Role
	keyFiles      []string
	passwordStdin bool
}

func userAddCommand(g *globals) *cobra.Command {
	var add userAdd
	cmd := &cobra.Command{
		Use:   "add NAME",
		Short: "Add a user, or change one",
		Long: "Add a user. If the user exists, each of the role, the keys and the password that is given\n" +
			"replaces the old one. A user with neither key nor password can come in only as the system\n" +
			"user of the same name, through the local socket or OpenSSH.",
		Example: "  srconfd user add ops --key ~/.ssh/id_ed25519.pub\n" +
			"  srconfd user add noc --role monitor --password-stdin",
		Args:    cobra.ExactArgs(1),
		PreRunE: add.check,
		RunE:    func(cmd *cobra.Command, args []string) error { return add.run(cmd, g.stateDir, args[0]) },
	}
	cmd.Flags().StringVar((*string)(&add.role), "role", "",
		"`role`: admin, which is the default for a new user, or monitor, which only reads")
	cmd.Flags().StringArrayVar(&add.keyFiles, "key", nil, "`file` of public keys in OpenSSH's format; may be repeated")
	cmd.Flags().BoolVar(&add.passwordStdin, "password-stdin", false, "read a password from standard input")
	return cmd
}

func (a *userAdd) check(*cobra.Command, []string) error {
	if a.role != "" && a.role != users.Admin && a.role != users.Monitor {
		return fmt.Errorf("--role %q is not valid: use %s or %s", a.role, users.Admin, users.Monitor)
	}
	return nil
}

func (a *userAdd) run(cmd *cobra.Command, stateDir, name string) error {
	keys, err := users.ReadKeyFiles(a.keyFiles...)
	if err != nil {
		return err
	}
	var hash string
	if a.passwordStdin {
		password, err := readPassword(cmd)
		if err != nil {
			return fmt.Errorf("read the password: %w", err)
		}
		hash, err = users.HashPassword(password)
		if err != nil {
			return err
		}
	}
	if err := privatefile.MakeDir(stateDir); err != nil {
		return err
	}
	var report string
	err = users.NewStore(stateDir).Put(name, func(u *users.User, isNew bool) {
		if a.role != "" {
			u.Role = a.role
		}
		if keys != nil {
			u.Keys = keys
		}
		if hash != "" {
			u.PasswordHash = hash
		}
		verb := "updated"
		if isNew {
			verb = "added"
		}
		report = fmt.Sprintf("%s %s: %s, logs in with %s", verb, u.Name, u.Role, credentials(u))
	})
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(cmd.OutOrStdout(), report)
	return err
}

func readPassword(cmd *cobra.Command) ([]byte, error) {
	if file, ok := cmd.InOrStdin().(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		cmd.PrintErr("Password: ")
		defer cmd.PrintErrln()
		return term.ReadPassword(int(file.Fd()))
	}
	text, err := io.ReadAll(io.LimitReader(cmd.InOrStdin(), 1024))
	text = bytes.TrimPrefix(bytes.TrimRight(text, "\r\n"), []byte("\ufeff"))
	if bytes.ContainsAny(text, "\r\n\x00") {
		return nil, errors.New("standard input must hold one line of UTF-8 text")
	}
	return text, err
}

func userListCommand(g *globals) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the users",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return listUsers(newOutput(cmd), g.stateDir, asJSON) },
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func listUsers(out *output, stateDir string, asJSON bool) error {
	type userRow struct {
		Name     string     `json:"name"`
		Role     users.Role `json:"role"`
		Keys     int        `json:"keys"`
		Password bool       `json:"password"`
	}
	if _, err := os.Stat(stateDir); err != nil {
		return fmt.Errorf("no state directory (--state-dir chooses another): %w", err)
	}
	list, err := users.NewStore(stateDir).List()
	if err != nil {
		return err
	}
	rows, t := []userRow{}, newTable("NAME", "ROLE", "LOGIN")
	for _, u := range list {
		rows = append(rows, userRow{u.Name, u.Role, len(u.Keys), u.PasswordHash != ""})
		t.add(u.Name, string(u.Role), credentials(&u))
	}
	return out.finish(asJSON, rows, func() { out.table(t, "users") })
}

func credentials(u *users.User) string {
	var parts []string
	if n := len(u.Keys); n == 1 {
		parts = append(parts, "1 key")
	} else if n > 1 {
		parts = append(parts, fmt.Sprintf("%d keys", n))
	}
	if u.PasswordHash != "" {
		parts = append(parts, "password")
	}
	if parts == nil {
		return "the system account only (no --key or --password-stdin)"
	}
	return strings.Join(parts, " or ")
}
