package codec

import (
	"io"

	"github.com/srconfd/srconfd/datastore/internal/decode"
	"github.com/srconfd/srconfd/datastore/internal/xmltext"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// Namespaces that the XML encoding itself uses.
const (
	BaseNamespace     = decode.BaseNamespace
	DefaultsNamespace = decode.DefaultsNamespace
	OriginNamespace   = decode.OriginNamespace
)

// A Reader pulls elements from a stream of XML, for a protocol that wraps data
// in elements of its own. Next enters a child of the current element. That child
// is read to its end by Next until it returns false, or by one of Text, Value,
// Skip, Anydata, ReadData and ReadEdit. Malformed XML gives a final [tree.Error].
type Reader = decode.Reader

// What a [Reader] accepts as data.
const (
	Config         = decode.Config
	ConfigAndState = decode.ConfigAndState
)

// ErrState is the cause of refusing state where only configuration is read.
var ErrState = decode.ErrState

// ErrWrapperOperation is the cause of refusing an operation on the element that encloses the data.
var ErrWrapperOperation = decode.ErrWrapperOperation

// NewReader returns a reader that stands before the first element.
func NewReader(r io.Reader, s *schema.Schema) *Reader { return decode.NewReader(r, s) }

// AppendText appends text as XML character data, all in ASCII.
func AppendText(dst []byte, text string) []byte { return xmltext.AppendText(dst, text) }

// AppendAttr appends a space and name="value".
func AppendAttr(dst []byte, name, value string) []byte { return xmltext.AppendAttr(dst, name, value) }

// AppendPath appends an element, such as error-path, that holds path and declares
// its prefixes. namespace is its own, or "" to inherit one.
func AppendPath(dst []byte, name, namespace string, path tree.Path) []byte {
	return xmltext.AppendPath(dst, name, namespace, path)
}
