package mgmt_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/mgmt"
	"github.com/srconfd/srconfd/internal/mgmt/users"
	"github.com/srconfd/srconfd/yang/schema"
)

type message struct {
	Text string `yang:"text"`
}

func echo(_ context.Context, c mgmt.Call, in message) (message, error) {
	switch in.Text {
	case "panic":
		panic("the secret")
	case "doubt":
		return message{}, datastore.ErrOutcomeUnknown
	case "tell":
		return message{}, tree.Errorf(tree.TagInvalidValue, portPath("hidden"), "it is slow")
	}
	return message{in.Text + "," + c.Author().User}, nil
}

func portPath(name string) tree.Path {
	return tree.PathTo(node("/port"), tree.KeyOf(schema.StringValue(name)))
}

func (c client) invoke(path string, instance tree.Path, input string) (string, error) {
	operation := node(path)
	in := must(codec.ReadXML(strings.NewReader(input), testSchema(), codec.ReadOptions{Parent: operation.Input()}))
	out, err := c.Invoke(operation, instance, in)
	return text(out), err
}

func TestHandleRefusesWhatDoesNotFit(t *testing.T) {
	t.Parallel()
	f := start(t, mgmt.Config{})
	check(t, mgmt.Handle(f.Service, "/echo", echo))
	for path, want := range map[string]string{
		"/echo":      "has a handler already",
		"/port":      "not an rpc or an action",
		"/nothing":   "nothing",
		"/port/flap": "field Text",
	} {
		if err := mgmt.Handle(f.Service, path, echo); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", path, err, want)
		}
	}
}

func TestRPC(t *testing.T) {
	t.Parallel()
	f := start(t, mgmt.Config{})
	s := f.admin("ann")
	_, err := s.invoke("/echo", nil, "<text>hi</text>")
	wantRefusal(t, err, tree.TagOperationNotSupported, "the rpc echo")
	check(t, mgmt.Handle(f.Service, "/echo", echo))

	_, err = s.invoke("/echo", nil, "<text>panic</text>")
	wantRefusal(t, err, tree.TagOperationFailed, "internal error; the server's log has the details")
	if !f.log.has(`msg=panic user=ann session=1 value="the secret"`) {
		t.Error("the panic was not logged")
	}
	if got := must(s.invoke("/echo", nil, "<text>hi</text>")); got != "<text>hi,ann</text>" {
		t.Errorf("got %s", got)
	}
	if _, err := s.Invoke(node("/echo"), nil, nil); err == nil || !strings.Contains(err.Error(), "text") {
		t.Errorf("without its mandatory input: %v", err)
	}

	f.deny("hidden", `<path xmlns:t="urn:test">/t:port[t:name='hidden']</path>`)
	_, err = s.invoke("/echo", nil, "<text>tell</text>")
	wantRefusal(t, err, tree.TagAccessDenied, `refused because of a node that user "ann" may not read`)

	if _, err := s.invoke("/echo", nil, "<text>doubt</text>"); !s.Ended() {
		t.Errorf("the session goes on after %v", err)
	}
}

// foundPort is a port that nobody has configured.
type foundPort struct{}

func (foundPort) State(*tree.Node) *tree.Node {
	return tree.Update(tree.Empty(testSchema().Root()), portPath("found"), func(*tree.Builder) {})
}

func TestAction(t *testing.T) {
	t.Parallel()
	f := start(t, mgmt.Config{Datastores: datastore.Options{Providers: []datastore.StateProvider{foundPort{}}}})
	type input struct {
		Times uint8 `yang:"times"`
	}
	type output struct {
		Done string `yang:"done"`
	}
	check(t, mgmt.Handle(f.Service, "/port/flap", func(_ context.Context, c mgmt.Call, in input) (output, error) {
		return output{fmt.Sprint(c.Instance().Short(), "*", in.Times)}, nil
	}))
	s := f.admin("ann")
	must(s.edit(port("a") + port("hidden") + port("fixed") + "<port><name>slow</name><speed>10</speed></port>"))
	rule := func(path, access string) string {
		return `<path xmlns:t="urn:test">` + path + `</path><access-operations>` + access + `</access-operations>`
	}
	f.deny("1", rule("/t:port[t:name='hidden']", "read"))
	f.deny("2", rule("/t:port[t:name='hidden-absent']", "read"))
	f.deny("3", rule("/t:port[t:name='fixed']/t:flap", "exec"))

	for name, in := range map[string]string{"a": "", "found": "", "slow": "<times>1</times>"} {
		want := "<done>/port[name='" + name + "']*1</done>"
		if got := must(s.invoke("/port/flap", portPath(name), in)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	must(s.invoke("/port/flap", portPath("slow"), "<times>2</times>"))
	for _, c := range []struct {
		instance tree.Path
		input    string
		tag      tree.Tag
		message  string
	}{
		{portPath("a"), "<times>2</times>", tree.TagOperationFailed, "too fast to flap"},
		{portPath("absent"), "", tree.TagDataMissing, "/port[name='absent'] does not exist"},
		{portPath("fixed"), "", tree.TagAccessDenied, "may not invoke flap"},
		{portPath("hidden"), "", tree.TagAccessDenied, "may not invoke flap"},
		{portPath("hidden-absent"), "", tree.TagAccessDenied, "may not invoke flap"}, // or it would tell which exist
		{tree.PathTo(node("/port")), "", tree.TagMissingElement, "the key name is missing"},
		{nil, "", tree.TagInvalidValue, "flap is invoked on /test:port"},
	} {
		_, err := s.invoke("/port/flap", c.instance, c.input)
		wantRefusal(t, err, c.tag, c.message)
	}
	_, err := f.open(caller("mo", users.Monitor)).invoke("/port/flap", portPath("a"), "")
	wantRefusal(t, err, tree.TagAccessDenied, `user "mo" may not invoke flap`)
}

func TestRemovedUserGetsNoAnswerToABadAction(t *testing.T) {
	t.Parallel()
	exists := true
	ann := mgmt.Caller{User: "ann", Role: func() (users.Role, bool) { return users.Admin, exists }}
	s := start(t, mgmt.Config{}).open(ann)
	exists = false
	if _, err := s.invoke("/port/flap", nil, ""); !errors.Is(err, mgmt.ErrEnded) || !s.Ended() {
		t.Errorf("got %v, and the session has ended: %v", err, s.Ended())
	}
}
