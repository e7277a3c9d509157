package netconf

import (
	"fmt"
	"slices"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/filter"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/document/remedy"
	"github.com/srconfd/srconfd/internal/mgmt"
)

// remedies say in NETCONF's terms what can be done about the errors of packages that know no protocol.
func remedies() remedy.Table {
	return slices.Concat(remedy.ForDocuments(), remedy.ForStore(), remedy.Table{
		{Cause: datastore.ErrLocked, Text: ", or end that session with <kill-session>"},
		{Cause: datastore.ErrPersistentCommit, Text: ", or send <commit> or <cancel-commit> with its persist-id"},
		{Cause: datastore.ErrToken, Term: "token", Parameter: "persist-id"},
		{Cause: tree.ErrNotCreated, Term: "the default operation", Parameter: "default-operation"},
		{Cause: datastore.ErrCandidateStale, Text: "; send <discard-changes/> and make the edit again"},
		{
			Cause: datastore.ErrCandidateDirty,
			Text:  "; send <commit/> to apply them or <discard-changes/> to drop them, then lock again",
		},
		{Cause: mgmt.ErrNoSession, Text: "; /netconf-state/sessions lists them"},
		{Cause: mgmt.ErrOwnSession, Text: "; use <close-session/>"},
		{Cause: filter.ErrText, Text: `; for an XPath filter, write type="xpath" select="..."`},
	})
}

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
