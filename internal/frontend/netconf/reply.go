package netconf

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/frontend/netconf/framing"
	"github.com/srconfd/srconfd/internal/mgmt/notify"
)

const notificationNamespace = "urn:ietf:params:xml:ns:netconf:notification:1.0"

// A body writes part of a message. Data is lazy, so most of a read's work happens here.
type body func(*output)

// An output writes the XML around what the codec writes. It uses default
// namespaces and double quotes only, since some clients match by pattern.
//
// Its methods return no error: the framing keeps the first, and end reports it.
type output struct {
	*framing.Writer
	buf     []byte // not yet passed on
	written int    // bytes that the codec has passed on
}

const keptOutput = 16 << 10

func (o *output) put(texts ...string) {
	for _, text := range texts {
		o.buf = append(o.buf, text...)
	}
}

func (o *output) indent(depth int) {
	for range depth {
		o.put("  ")
	}
}

// element writes one line that holds an element with text.
func (o *output) element(depth int, name, text string) { o.elementIn(depth, name, "", text) }

func (o *output) elementIn(depth int, name, namespace, text string) {
	o.open(depth, name, namespace)
	o.buf = codec.AppendText(append(o.buf, '>'), text)
	o.put("</", name, ">\n")
}

// open writes a start tag without its closing bracket.
func (o *output) open(depth int, name, namespace string) {
	o.indent(depth)
	o.put("<", name)
	if namespace != "" {
		o.buf = codec.AppendAttr(o.buf, "xmlns", namespace)
	}
}

// enclose writes an element around content, or an empty one if there is none.
func (o *output) enclose(depth int, name, namespace string, content body) {
	o.open(depth, name, namespace)
	o.put(">\n")
	size, written := len(o.buf), o.written
	content(o)
	if len(o.buf) == size && o.written == written {
		o.buf = append(o.buf[:size-len(">\n")], "/>\n"...)
		return
	}
	o.indent(depth)
	o.put("</", name, ">\n")
}

// Write is for the codec, and keeps its bytes in order with ours.
func (o *output) Write(p []byte) (int, error) {
	if err := o.flush(); err != nil {
		return 0, err
	}
	o.written += len(p)
	return o.Writer.Write(p)
}

func (o *output) flush() error {
	_, err := o.Writer.Write(o.buf)
	o.written += len(o.buf)
	o.buf = o.buf[:0]
	if cap(o.buf) > keptOutput {
		o.buf = nil
	}
	return err
}

func (o *output) node(n *tree.Node, options codec.WriteOptions) { _ = codec.WriteXML(o, n, options) }

func (o *output) end() error { return cmp.Or(o.flush(), o.End()) }

func (o *output) reply(attrs []byte, content body) {
	o.put(`<rpc-reply xmlns="` + baseNamespace + `"`)
	o.buf = append(o.buf, attrs...)
	o.put(">\n")
	content(o)
	o.put("</rpc-reply>")
}

func okBody(o *output) { o.put("  <ok/>\n") }

func dataBody(namespace string, root *tree.Node, options codec.WriteOptions) body {
	options.Depth = 2
	return func(o *output) { o.enclose(1, "data", namespace, func(o *output) { o.node(root, options) }) }
}

// outputBody is nil for an operation that has no output.
func outputBody(n *tree.Node) body {
	if n.IsEmpty() {
		return nil
	}
	return func(o *output) { o.node(n, codec.WriteOptions{Depth: 1}) }
}

func errorBody(refusals tree.Errors, base11 bool) body {
	return func(o *output) {
		for _, e := range refusals {
			o.enclose(1, "rpc-error", "", func(o *output) { o.rpcError(e, base11) })
		}
	}
}

// rpcError knows no warnings, since most clients take one for a failure.
func (o *output) rpcError(e *tree.Error, base11 bool) {
	tag := e.Tag
	if tag == tree.TagMalformedMessage && !base11 {
		tag = tree.TagOperationFailed // RFC 6241 appendix A: the tag is new in base:1.1
	}
	o.element(2, "error-type", string(cmp.Or(e.Type, tree.TypeApplication)))
	o.element(2, "error-tag", string(tag))
	o.element(2, "error-severity", "error")
	if e.AppTag != "" {
		o.element(2, "error-app-tag", e.AppTag)
	}
	if len(e.Path) > 0 {
		o.path(2, "error-path", "", e.Path)
	}
	o.put(`    <error-message xml:lang="en">`)
	o.buf = codec.AppendText(o.buf, e.Error())
	o.put("</error-message>\n")
	if len(e.Info) == 0 {
		return
	}
	o.enclose(2, "error-info", "", func(o *output) {
		for _, info := range e.Info {
			if len(info.Path) > 0 {
				o.path(3, info.Name, info.Namespace, info.Path)
			} else {
				o.elementIn(3, info.Name, info.Namespace, info.Value)
			}
		}
	})
}

func (o *output) path(depth int, name, namespace string, path tree.Path) {
	o.indent(depth)
	o.buf = append(codec.AppendPath(o.buf, name, namespace, path), '\n')
}

func notificationMessage(event notify.Event) body {
	return func(o *output) {
		o.put(`<notification xmlns="` + notificationNamespace + "\">\n")
		o.element(1, "eventTime", event.Time.UTC().Format(time.RFC3339Nano))
		o.node(event.Body, codec.WriteOptions{Depth: 1, Self: true})
		o.put("</notification>")
	}
}

// reply sends the answer to r: err if there is one, else content, else <ok/>.
func (s *session) reply(r *request, content body, err error) {
	switch {
	case err != nil:
		s.stats.errors.Add(1)
		s.server.stats.errors.Add(1)
		content = errorBody(tree.AsErrors(err), s.base11)
	case content == nil:
		content = okBody
	}
	sendErr := s.send(func(o *output) { o.reply(r.attrs, content) })
	if unsent, ok := errors.AsType[*tree.Error](sendErr); ok && err == nil {
		s.reply(r, nil, unsent)
	} else if sendErr != nil {
		s.End(notify.Dropped, sendErr)
	}
}

// send writes one whole message. A *tree.Error means that making it failed
// before any of it left, so the session can go on.
func (s *session) send(message body) error {
	s.sending.Lock()
	defer s.sending.Unlock()
	if s.Ended() {
		return context.Canceled
	}
	if err := s.render(message); err != nil {
		s.out.buf = nil
		if !s.out.Abandon() {
			return errors.New("a message failed after part of it was sent")
		}
		return err
	}
	return s.out.end()
}

func (s *session) render(message body) (err error) {
	defer s.Recover(&err)
	message(&s.out)
	return nil
}
