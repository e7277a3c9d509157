package unread_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/srconfd/srconfd/internal/test/treetest"
	"github.com/srconfd/srconfd/internal/test/unread"
	"github.com/srconfd/srconfd/internal/test/unread/testdata/sample"
)

const module = `module s {
	yang-version 1.1; namespace "urn:s"; prefix s;
	container top {
		leaf read { type string; }
		leaf embedded { type string; }
		leaf unbound { type string; }
		leaf unused { type string; }
		leaf assigned { type string; }
		leaf discarded { type string; }
		leaf-list appended { type string; }
		leaf read-by-a-test { type string; }
		leaf only-shown { type string; }
		leaf state { type string; config false; }
		container used-timer { leaf seconds { type uint8; } }
		container forgotten-timer { leaf seconds { type uint8; } }
		container read-presence { presence "it is on"; }
		container unbound-presence { presence "it is on"; }
		container with-mandatory { presence "it is on"; leaf id { type uint8; mandatory true; } }
		container with-optional { presence "it is on"; leaf id { type uint8; } }
		list entry { key key; leaf key { type string; } }
		choice either { leaf in-a-case { type string; } }
	}
}`

func TestWhatIsNotReadIsFound(t *testing.T) {
	t.Parallel()
	root := treetest.Schema(t, module).Root()
	nodes, err := unread.Nodes(root, sample.New(root.MustFind("top")), "./testdata/sample")
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, node := range nodes {
		got = append(got, strings.TrimPrefix(node.Path(), "/s:top/"))
	}
	want := []string{
		"unbound", "unused", "assigned", "discarded", "appended", "read-by-a-test", "only-shown",
		"forgotten-timer/seconds", "unbound-presence", "with-optional", "in-a-case",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("unread nodes (-want +got):\n%s", diff)
	}
}

func TestMissingSourceIsAnError(t *testing.T) {
	t.Parallel()
	_, err := unread.Nodes(treetest.Schema(t, module).Root(), nil, "./testdata/missing")
	if err == nil || !strings.Contains(err.Error(), "testdata/missing") {
		t.Errorf("got %v, want an error that names the package", err)
	}
}
