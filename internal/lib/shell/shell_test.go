package shell_test

import (
	"os/exec"
	"testing"

	"github.com/srconfd/srconfd/internal/lib/shell"
)

func TestOrdinaryNamesStayAsTheyAre(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"e0.100", "br-red_1", "net.ipv4.conf.e0/100.forwarding=1", "Москва"} {
		if got := shell.Quote(name); got != name {
			t.Errorf("%s became %s", name, got)
		}
	}
}

func TestAShellReadsOneWord(t *testing.T) {
	t.Parallel()
	script, want := "printf '[%s]'", ""
	for c := ' '; c <= '~'; c++ {
		for _, name := range []string{string(c), "a" + string(c) + "b"} {
			script, want = script+" "+shell.Quote(name), want+"["+name+"]"
		}
	}
	sh := exec.CommandContext(t.Context(), "sh", "-c", script)
	sh.Dir = t.TempDir()
	if got, err := sh.Output(); err != nil || string(got) != want {
		t.Errorf("got %s, %v\nwant %s", got, err, want)
	}
}
