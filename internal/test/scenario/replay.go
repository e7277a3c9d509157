package scenario

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
)

// replay implements the command of that name.
func (w *world) replay(c *call) (string, error) {
	if len(c.args) != 1 {
		return "", errUsage
	}
	dir := w.ts.MkAbs(c.args[0])
	ctx, cancel := context.WithCancel(context.Background())
	var serving sync.WaitGroup
	w.ts.Defer(func() {
		cancel()
		serving.Wait()
	})
	listener, err := new(net.ListenConfig).Listen(ctx, "unix", filepath.Join(dir, "isisd.vty"))
	if err != nil {
		return "", err
	}
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	serving.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			answerFromFiles(ctx, conn, dir)
		}
	})
	return "", nil
}

// answerFromFiles serves one session, in which "show isis hostname" has the file isis-hostname.
func answerFromFiles(ctx context.Context, conn net.Conn, dir string) {
	const success, unknownCommand = 0, 2
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	commands := bufio.NewReader(conn)
	for command, err := commands.ReadString(0); err == nil; command, err = commands.ReadString(0) {
		var text []byte
		status := success
		if what, ok := strings.CutPrefix(strings.TrimSuffix(command, "\x00"), "show "); ok {
			text, err = os.ReadFile(filepath.Join(dir, strings.ReplaceAll(what, " ", "-")))
			if err != nil {
				text, status = []byte("% Unknown command\n"), unknownCommand
			}
		}
		if _, err := fmt.Fprintf(conn, "%s\x00\x00\x00%c", text, status); err != nil {
			return
		}
	}
}
