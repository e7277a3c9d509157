// Package logqueue keeps a log whose reader has stopped reading from stopping
// the program that writes it.
package logqueue

import (
	"io"
	"sync"
	"time"
)

const (
	// patience is how long a record waits for the reader, once for each stall.
	patience = time.Second
	// capacity is how many bytes of records are kept for a reader that has stalled.
	capacity = 1 << 20
)

// A Writer passes on records, one in each Write. While the reader keeps up, a
// record has been written when Write returns. When it does not, records are
// queued, and those that do not fit are dropped.
type Writer struct {
	out     io.Writer
	dropped func(records int)

	mu      sync.Mutex
	queue   []byte
	lost    int
	drained chan struct{} // closed when the goroutine that writes has caught up; nil if there is none
}

// New returns a Writer to out. After a gap it calls dropped, which may write to out.
func New(out io.Writer, dropped func(records int)) *Writer {
	return &Writer{out: out, dropped: dropped}
}

// Write never fails, since a log has nowhere to report that.
func (w *Writer) Write(record []byte) (int, error) {
	w.mu.Lock()
	if w.lost > 0 || len(w.queue) >= capacity {
		w.lost++
	} else {
		w.queue = append(w.queue, record...)
	}
	behind := w.drained != nil
	if !behind {
		w.drained = make(chan struct{})
		go w.drain()
	}
	w.mu.Unlock()
	if !behind {
		w.Flush()
	}
	return len(record), nil
}

// Flush gives the reader a moment to take what is queued.
func (w *Writer) Flush() {
	w.mu.Lock()
	drained := w.drained
	w.mu.Unlock()
	if drained != nil {
		select {
		case <-drained:
		case <-time.After(patience):
		}
	}
}

func (w *Writer) drain() {
	for {
		w.mu.Lock()
		records, lost := w.queue, w.lost
		w.queue, w.lost = nil, 0
		if len(records) == 0 {
			close(w.drained)
			w.drained = nil
			w.mu.Unlock()
			return
		}
		w.mu.Unlock()
		_, _ = w.out.Write(records)
		if lost > 0 {
			w.dropped(lost)
		}
	}
}
