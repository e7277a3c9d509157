package logqueue

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestRecordIsWrittenBeforeWriteReturns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		_, _ = io.WriteString(New(&out, nil), "ready\n")
		if out.String() != "ready\n" {
			t.Errorf("got %q", out.String())
		}
	})
}

func TestStalledReaderCostsOnePauseAndLearnsOfTheGap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const size, beyond = 1024, 7
		reader, out := io.Pipe()
		w := New(out, func(records int) { _, _ = fmt.Fprintln(out, "dropped", records) })
		var want strings.Builder
		began := time.Now()
		// The first record is on its way, and not in the queue.
		for i := range 1 + capacity/size + beyond {
			record := fmt.Sprintf("%*d\n", size-1, i)
			_, _ = io.WriteString(w, record)
			if i <= capacity/size {
				want.WriteString(record)
			}
		}
		if waited := time.Since(began); waited != patience {
			t.Errorf("the writer waited %s", waited)
		}
		go func() {
			w.Flush()
			_, _ = io.WriteString(w, "later\n")
			_ = out.Close()
		}()
		if got, _ := io.ReadAll(reader); string(got) != want.String()+"dropped 7\nlater\n" {
			t.Errorf("read %d bytes, ending in %q", len(got), got[len(got)-30:])
		}
	})
}
