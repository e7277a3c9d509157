package cli

import (
	"errors"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/creack/pty"
	"github.com/spf13/cobra"
)

// openTerminal returns a terminal of 40 columns, and the screen that shows what is written to it.
func openTerminal(t *testing.T) (terminal, screen *os.File) {
	t.Helper()
	screen, terminal, err := pty.Open()
	if err != nil {
		t.Skip("needs a pseudo-terminal:", err)
	}
	t.Cleanup(func() { _ = errors.Join(terminal.Close(), screen.Close()) })
	if err := pty.Setsize(terminal, &pty.Winsize{Rows: 24, Cols: 40}); err != nil {
		t.Fatal(err)
	}
	t.Setenv("TERM", "xterm")
	t.Setenv("NO_COLOR", "")
	return terminal, screen
}

// rest closes the terminal, and returns what has not been read from its screen.
func rest(terminal, screen *os.File) string {
	terminal.Close()
	text, _ := io.ReadAll(screen) // Linux ends it with an error
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

func TestColour(t *testing.T) {
	const (
		plain    = "NAME   STATE  NOTE\n日本   up\n\\x1bc  down   up\n+ new\n"
		coloured = "\x1b[1mNAME\x1b[0m   \x1b[1mSTATE\x1b[0m  \x1b[1mNOTE\x1b[0m\n" +
			"日本   \x1b[32mup\x1b[0m\n\\x1bc  \x1b[31mdown\x1b[0m   up\n\x1b[32m+ new\x1b[0m\n"
	)
	for _, test := range []struct{ variable, value, want string }{
		{"TERM", "xterm", coloured}, {"TERM", "dumb", plain}, {"NO_COLOR", "1", plain},
	} {
		t.Run(test.variable+"="+test.value, func(t *testing.T) {
			terminal, screen := openTerminal(t)
			t.Setenv(test.variable, test.value)
			var cmd cobra.Command
			cmd.SetOut(terminal)
			out, rows := newOutput(&cmd), newTable("NAME", "STATE", "NOTE")
			rows.add("日本", "up", "")
			rows.add("\x1bc", "down", "up")
			out.table(rows, "rows")
			out.diff([]string{"+ new"})
			if err := out.Flush(); err != nil {
				t.Fatal(err)
			}
			if got := rest(terminal, screen); got != test.want {
				t.Errorf("got %q, want %q", got, test.want)
			}
		})
	}
}

func TestProgressKeepsToOneLineAndIsErased(t *testing.T) {
	terminal, screen := openTerminal(t)
	var cmd cobra.Command
	cmd.SetErr(terminal)
	var shown string
	// The work lasts until there is something on the screen.
	err := working(&cmd, "checking "+strings.Repeat("deep/", 20)+"r1.xml", func() error {
		first := make([]byte, 1)
		_, err := screen.Read(first)
		shown = string(first)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	shown += rest(terminal, screen)
	want := "\r/deep/deep/deep/deep/deep/r1.xml... 1 s\r"
	if !strings.HasPrefix(shown, want) || !strings.HasSuffix(shown, "\r\x1b[K") {
		t.Errorf("got %q, want %q and then an erased line", shown, want)
	}
}

func TestBackupIsNotWrittenToATerminal(t *testing.T) {
	terminal, _ := openTerminal(t)
	t.Setenv("TERM", "dumb")
	var complaint strings.Builder
	status := Main([]string{"backup", "-", "--state-dir", t.TempDir()}, Options{Stdout: terminal, Stderr: &complaint})
	if status != exitUsage || !strings.Contains(complaint.String(), "not text") {
		t.Errorf("got status %d and %q, want a refusal", status, &complaint)
	}
}
