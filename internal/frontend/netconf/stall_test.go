package netconf_test

import (
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestStalledClientLosesItsSession(t *testing.T) {
	t.Parallel()
	const open, end = `<rpc message-id="1"><get/>`, `</rpc>]]>]]>`
	mebibyte := strings.Repeat(" ", 1<<20)
	// Each client goes on for an hour: it sends its first text, and then the next every four minutes.
	for name, c := range map[string]struct {
		first, next string
		sessions    int
	}{
		"resting between requests":   {sessions: 1},
		"typing a small request":     {first: open, next: " ", sessions: 1},
		"sending a large one slowly": {first: open, next: mebibyte, sessions: 1},
		"stopping in a large one":    {first: open + mebibyte},
		"trickling a large one":      {first: open + mebibyte, next: " "},
		"stopping in a refused one":  {first: open + mebibyte + "<<"},
		"not reading":                {first: open + end},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f := start(t, options{})
				conn := f.greet(c.first)
				for range 15 {
					time.Sleep(4 * time.Minute)
					if c.next != "" {
						_, _ = io.WriteString(conn, c.next) // fails once the session has ended
					}
				}
				if got := f.Stats().OpenSessions; got != c.sessions {
					t.Errorf("%d sessions are open, want %d", got, c.sessions)
				}
				conn.Close()
				time.Sleep(time.Minute) // for the timers that the end of a session starts
			})
		})
	}
}

// greet opens a session by hand, and sends text after the hello.
func (f *fixture) greet(text string) net.Conn {
	conn := f.dial()
	must(conn.Read(make([]byte, 64<<10)))
	must(io.WriteString(conn, hello10+text))
	return conn
}
