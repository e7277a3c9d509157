package netconf

import (
	"fmt"

	"github.com/srconfd/srconfd/datastore/tree"
)

// refuse returns an error about an operation's parameters.
func refuse(tag tree.Tag, format string, args ...any) *tree.Error {
	return &tree.Error{Type: tree.TypeProtocol, Tag: tag, Message: fmt.Sprintf(format, args...)}
}

// refuseElement is refuse for the tags whose error-info names an element.
func refuseElement(tag tree.Tag, element, format string, args ...any) *tree.Error {
	return refuse(tag, format, args...).WithInfo("bad-element", element)
}

// refuseMessage returns an error about the message as a whole.
func refuseMessage(tag tree.Tag, format string, args ...any) *tree.Error {
	err := refuse(tag, format, args...)
	err.Type = tree.TypeRPC
	return err
}
