package validate

import (
	"testing"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang"
)

// Change takes the tree before it to be valid, and a new store starts empty.
func TestEmptyConfigurationIsValid(t *testing.T) {
	t.Parallel()
	s, err := yang.Load(yang.Options{})
	if err != nil {
		t.Fatal(err)
	}
	v, err := New(s)
	if err != nil {
		t.Fatal(err)
	}
	if err := v.All(tree.Empty(s.Root())); err != nil {
		t.Error(err)
	}
}
