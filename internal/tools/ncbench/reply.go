package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/srconfd/srconfd/internal/lib/xmlscan"
)

// reply is the part of an rpc-reply that the workloads check.
type reply struct {
	ok, data bool
	entries  []entry

	took time.Duration
	size int
}

// entry is a connected-prefix-sid as read back from the server.
type entry struct {
	prefix string
	sid    int
}

// parse does without encoding/xml, which would take longer than all that is
// measured, and take processors from the server while it serves other sessions.
func (r *reply) parse(scanner *xmlscan.Scanner, message []byte) error {
	scanner.Reset(bytes.NewReader(message))
	var (
		entryDepth int    // of the open entry, or 0
		leaf       string // that is open in it
	)
	for {
		kind, err := scanner.Next()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case kind == xmlscan.End:
			leaf = ""
			if scanner.Depth() < entryDepth {
				entryDepth = 0
			}
		case kind == xmlscan.Text && leaf == "prefix":
			r.entries[len(r.entries)-1].prefix = string(bytes.TrimSpace(scanner.Text()))
		case kind == xmlscan.Text && leaf == "start-sid":
			r.entries[len(r.entries)-1].sid, err = strconv.Atoi(string(bytes.TrimSpace(scanner.Text())))
			if err != nil {
				return err
			}
		case kind == xmlscan.Text:
		case entryDepth > 0:
			leaf = string(scanner.Local())
		case scanner.Depth() == 2:
			r.ok, r.data = string(scanner.Local()) == "ok", string(scanner.Local()) == "data"
		case string(scanner.Local()) == "connected-prefix-sid":
			r.entries, entryDepth = append(r.entries, entry{sid: -1}), scanner.Depth()
		}
	}
}

// check requires r to hold exactly the entries first, first+1, ... with the
// given start-sids, in any order.
func (r *reply) check(first int, sids []int) error {
	if !r.data {
		return errors.New("reply has no <data>")
	}
	if len(r.entries) != len(sids) {
		return fmt.Errorf("got %d entries, want %d", len(r.entries), len(sids))
	}
	got := make(map[string]int, len(sids))
	for _, e := range r.entries {
		got[e.prefix] = e.sid
	}
	for i, want := range sids {
		key := prefix(first + i)
		if sid, ok := got[key]; !ok {
			return fmt.Errorf("entry %s is missing", key)
		} else if sid != want {
			return fmt.Errorf("entry %s has start-sid %d, want %d", key, sid, want)
		}
	}
	return nil
}
