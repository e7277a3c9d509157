package framing_test

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/srconfd/srconfd/internal/frontend/netconf/framing"
)

// readAll returns the whole messages of a stream and the error that ended it.
func readAll(in io.Reader, chunked bool) ([]string, error) {
	r := framing.NewReader(in)
	if chunked {
		r.SetChunked()
	}
	var messages []string
	for {
		if err := r.Next(); err != nil {
			return messages, err
		}
		message, err := io.ReadAll(r)
		if err != nil {
			return messages, err
		}
		messages = append(messages, string(message))
	}
}

func TestReader(t *testing.T) {
	t.Parallel()
	tests := []struct {
		name, in string
		chunked  bool
		want     []string
		err      error
	}{
		{"cut short", "<a/>]]>]]", false, nil, io.ErrUnexpectedEOF},
		{"chunk cut short", "\n#9\n<a/>", true, nil, io.ErrUnexpectedEOF},
		{"end of chunks cut short", "\n#4\n<a/>\n##", true, nil, io.ErrUnexpectedEOF},
		{"no chunk", "\n##\n", true, nil, framing.ErrMalformed},
		{"zero size", "\n#0\n\n##\n", true, nil, framing.ErrMalformed},
		{"leading zero", "\n#04\n<a/>\n##\n", true, nil, framing.ErrMalformed},
		{"size overflows", "\n#4294967296\n", true, nil, framing.ErrMalformed},
		{"size too small", "\n#3\n<a/>\n##\n", true, nil, framing.ErrMalformed},
		{"not chunked", "<a/>]]>]]>", true, nil, framing.ErrMalformed},
		{"space between", "<a/>]]>]]>\n <b/>]]>]]>\r\n", false, []string{"<a/>", "<b/>"}, io.EOF},
		{"near delimiters", "a]]>]]b]]]>]]>", false, []string{"a]]>]]b]"}, io.EOF},
		{"chunks join", "\n#2\n<a\n#2\n/>\n##\n\n#5\n\n<b/>\n##\n\n", true, []string{"<a/>", "<b/>"}, io.EOF},
		{"delimiters as data", "\n#11\na\n##\n]]>]]>\n##\n", true, []string{"a\n##\n]]>]]>"}, io.EOF},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			t.Parallel()
			for _, in := range []io.Reader{strings.NewReader(tt.in), iotest.OneByteReader(strings.NewReader(tt.in))} {
				if got, err := readAll(in, tt.chunked); !slices.Equal(got, tt.want) || !errors.Is(err, tt.err) {
					t.Errorf("got %q, %v; want %q, %v", got, err, tt.want, tt.err)
				}
			}
		})
	}
}

func expectMessage(t *testing.T, r *framing.Reader, want string, wantErr error) {
	t.Helper()
	if err := r.Next(); err != nil {
		t.Fatal(err)
	}
	if got, err := io.ReadAll(r); string(got) != want || !errors.Is(err, wantErr) {
		t.Fatalf("got %q, %v; want %q, %v", got, err, want, wantErr)
	}
}

func TestSwitchKeepsBufferedBytesAndNeverReadsAhead(t *testing.T) {
	t.Parallel()
	r := framing.NewReader(io.MultiReader(
		strings.NewReader("<hello/>]]>]]>\n\n#6\n<rpc/>\n##\n"), iotest.ErrReader(errors.New("would block"))))
	expectMessage(t, r, "<hello/>", nil)
	r.SetChunked()
	expectMessage(t, r, "<rpc/>", nil)
}

func TestLimitKeepsTheStreamInStep(t *testing.T) {
	t.Parallel()
	r := framing.NewReader(strings.NewReader("12345]]>]]>1234]]>]]>"))
	r.SetLimit(4)
	expectMessage(t, r, "", framing.ErrTooLarge)
	expectMessage(t, r, "1234", nil)
}

type recorder struct{ writes []string }

func (r *recorder) Write(p []byte) (int, error) {
	r.writes = append(r.writes, string(p))
	return len(p), nil
}

func send(t *testing.T, w *framing.Writer, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if _, err := io.WriteString(w, part); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.End(); err != nil {
		t.Fatal(err)
	}
}

func TestSmallMessageIsOneWrite(t *testing.T) {
	t.Parallel()
	var out recorder
	w := framing.NewWriter(&out)
	send(t, w, "<hel", "lo/>")
	w.SetChunked()
	_, _ = io.WriteString(w, "<dropped")
	if !w.Abandon() {
		t.Error("an unsent message could not be abandoned")
	}
	send(t, w, "<ok", "/>")
	if want := []string{"<hello/>]]>]]>", "\n#5\n<ok/>\n##\n"}; !slices.Equal(out.writes, want) {
		t.Errorf("wrote %q, want %q", out.writes, want)
	}
}

func TestLargeMessageStreams(t *testing.T) {
	t.Parallel()
	message := strings.Repeat("<a>##\n</a>", 500_000)
	for _, chunked := range []bool{false, true} {
		var out recorder
		w := framing.NewWriter(&out)
		if chunked {
			w.SetChunked()
		}
		_, _ = io.WriteString(w, message)
		if len(out.writes) < 2 || len(out.writes[0]) < 4_000_000 || w.Abandon() {
			t.Errorf("chunked=%v: want a large first part and further ones before End", chunked)
		}
		send(t, w)
		stream := strings.Join(out.writes, "")
		if got, _ := readAll(strings.NewReader(stream), chunked); !slices.Equal(got, []string{message}) {
			t.Errorf("chunked=%v: the message changed", chunked)
		}
		if chunked && strings.Count(stream, "\n##\n") != 1 {
			t.Error("data after a chunk header looks like the end of the message")
		}
	}
}

// FuzzReader checks that the messages do not depend on how the bytes arrive,
// and that they survive being written again.
func FuzzReader(f *testing.F) {
	f.Add([]byte("<a/>]]>]]>\n<b>]]></b>]]>]]>"), false)
	f.Add([]byte("\n#2\n<a\n#2\n/>\n##\n\n#4294967295\nx"), true)
	f.Fuzz(func(t *testing.T, in []byte, chunked bool) {
		whole, err := readAll(bytes.NewReader(in), chunked)
		split, splitErr := readAll(iotest.OneByteReader(bytes.NewReader(in)), chunked)
		if !slices.Equal(whole, split) || err.Error() != splitErr.Error() {
			t.Fatalf("at once: %q, %v; by byte: %q, %v", whole, err, split, splitErr)
		}
		for _, message := range whole {
			var out bytes.Buffer
			w := framing.NewWriter(&out)
			w.SetChunked()
			send(t, w, "x", message)
			if got, _ := readAll(&out, true); !slices.Equal(got, []string{"x" + message}) {
				t.Fatalf("%q came back as %q", message, got)
			}
		}
	})
}
