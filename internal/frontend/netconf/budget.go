package netconf

import (
	"errors"
	"fmt"
	"io"
	"sync/atomic"
)

// unmetered is how much of each request is outside the budget, so that large
// requests, stalled or not, never keep an ordinary one out.
const unmetered = 1 << 20

var errOverBudget = errors.New("too many large requests are in progress")

// A budget bounds the bytes of the requests that are being read or run, in all
// sessions together. What a request is parsed into grows with its length.
type budget struct {
	limit int64
	used  atomic.Int64
}

// A meter charges what is read of one request to a budget.
type meter struct {
	from          io.Reader
	budget        *budget
	read, charged int64
}

func (m *meter) Read(p []byte) (int, error) {
	n, err := m.from.Read(p)
	m.read += int64(n)
	if due := m.read - unmetered - m.charged; due > 0 {
		m.charged += due
		if m.budget.used.Add(due) > m.budget.limit {
			m.release() // at once, so that the others can finish
			return 0, fmt.Errorf("%w: together they have more than %d bytes", errOverBudget, m.budget.limit)
		}
	}
	return n, err
}

// release ends a request.
func (m *meter) release() {
	if m.charged > 0 {
		m.budget.used.Add(-m.charged)
	}
	m.read, m.charged = 0, 0
}
