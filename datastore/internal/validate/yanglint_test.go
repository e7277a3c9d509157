package validate

import (
	"encoding/json"
	"errors"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/test/lab"
	"github.com/srconfd/srconfd/internal/test/treetest"
	"github.com/srconfd/srconfd/yang/schema"
)

func TestAgreesWithYanglint(t *testing.T) {
	t.Parallel()
	yanglint := lab.RequireProgram(t, "yanglint")
	s, v := load(t, testModule)
	random := rand.New(rand.NewPCG(1, 2))
	file := filepath.Join(t.TempDir(), "data.json")
	root, verdicts := treetest.Tree(s), map[bool]int{}
	for range 300 {
		next := treetest.Edit(root, randomEdit(random.IntN))
		document, err := json.Marshal(map[string]any{"v:net": toJSON(next.Child(s.Root().ChildrenNamed("net")[0]))})
		err = errors.Join(err, os.WriteFile(file, document, 0o600))
		if err != nil {
			t.Fatal(err)
		}
		output, theirs := exec.CommandContext(t.Context(), yanglint,
			"-t", "config", "testdata/v.yang", file).CombinedOutput()
		ours := v.All(next)
		if (ours == nil) != (theirs == nil) {
			t.Errorf("%s\nwe say: %v\nyanglint says: %v %s", document, ours, theirs, output)
		} else if ours == nil {
			root = next
		}
		verdicts[ours == nil]++
	}
	if verdicts[true] < 50 || verdicts[false] < 50 {
		t.Errorf("the documents are too one-sided: %v", verdicts)
	}
}

func toJSON(n *tree.Node) map[string]any {
	object := make(map[string]any)
	for s := range n.Members() {
		var items []any
		switch s.Kind() {
		case schema.Container:
			items = append(items, toJSON(n.Child(s)))
		case schema.List:
			for entry := range n.List(s).All() {
				items = append(items, toJSON(entry))
			}
		case schema.Leaf:
			items = append(items, valueToJSON(n.Leaf(s)))
		default:
			for _, v := range n.LeafList(s) {
				items = append(items, valueToJSON(v))
			}
		}
		object[s.Name()] = items
		if s.Kind() == schema.Container || s.Kind() == schema.Leaf {
			object[s.Name()] = items[0]
		}
	}
	return object
}

func valueToJSON(v schema.Value) any {
	switch v.Kind() {
	case schema.KindEmpty:
		return []any{nil}
	case schema.KindInteger:
		return v.Uint()
	default:
		return v.String()
	}
}
