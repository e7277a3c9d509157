package scenario_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// runScript runs one script in a test process of its own, and returns the
// process's output and the script as it is afterwards.
func runScript(t *testing.T, script string, flags ...string) (output, after string, err error) {
	t.Helper()
	dir := t.TempDir()
	file := filepath.Join(dir, "testdata", "trial.txtar")
	if err := os.Mkdir(filepath.Dir(file), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(file, []byte(script), 0o600); err != nil {
		t.Fatal(err)
	}
	out, err := exec.Command(os.Args[0], append(flags, "-test.run=^TestScenarios$", "-root", dir)...).CombinedOutput()
	text, readErr := os.ReadFile(file)
	if readErr != nil {
		t.Fatal(readErr)
	}
	return string(out), string(text), err
}

func TestChecksCanFail(t *testing.T) {
	t.Parallel()
	const refusal = "serve\n! unlock\n"
	tests := []struct{ name, script, want string }{
		{"has", "run echo a -has b", "check failed: -has"},
		{"lacks", "run echo '<a xmlns=\"x\"> <b/></a>' -lacks <a><b", "check failed: -lacks"},
		{"cmp", "run echo a -cmp want\n-- want --\nb", "the output differs"},
		{"negated success", "serve\n! on r1 get-config", "get-config succeeded"},
		{"negated mistake", "serve\n! edit missing.xml", "no such file"},
		{"negated without a router", "! commit", "runs no daemon"},
		{"error's tag", refusal + "error in-use", "the error's tag"},
		{"error's message", refusal + "error operation-failed -message nonsense", "does not match"},
		{"stale error", refusal + "lock\nerror operation-failed", "got no rpc-error"},
		{"daemon dies", "serve\nexec sh -c 'kill -ABRT $PID'\neventually log -has SIGABRT", "r1: "},
		{"packets on memory", "cable a:e0 b:e0\n! expect a:e0", "needs the real kernel"},
		{"ip outside a namespace", "! ip link show", "the machine itself"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			t.Parallel()
			if out, _, err := runScript(t, tt.script+"\n"); err == nil || !strings.Contains(out, tt.want) {
				t.Errorf("want a failure with %q, got %v:\n%s", tt.want, err, out)
			}
		})
	}
}

func TestUpdateRewritesExpectedOutput(t *testing.T) {
	t.Parallel()
	const commands = "run echo a -cmp ours\nexec echo b\ncmp stdout builtin\n"
	out, after, err := runScript(t, commands+"-- ours --\nold\n-- builtin --\nold\n", "-update")
	if want := commands + "-- ours --\na\n-- builtin --\nb\n"; err != nil || after != want {
		t.Errorf("got %q, %v; want %q\n%s", after, err, want, out)
	}
}
