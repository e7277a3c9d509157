package bind_test

import (
	"testing"
	"testing/fstest"

	"github.com/google/go-cmp/cmp"

	"github.com/srconfd/srconfd/internal/bind"
	"github.com/srconfd/srconfd/yang/schema"
)

func TestEmptyAnydataIsNotAbsent(t *testing.T) {
	t.Parallel()
	const text = `module m { yang-version 1.1; namespace urn:m; prefix m; anydata blob; }`
	s, err := schema.Compile(fstest.MapFS{"m.yang": {Data: []byte(text)}}, schema.Options{})
	if err != nil {
		t.Fatal(err)
	}
	type holder struct {
		Blob *string `yang:"blob"`
	}
	b := bind.Must[holder](s.Root())
	for _, want := range []holder{{}, {new("")}, {new("<a/>")}} {
		if diff := cmp.Diff(want, b.Decode(b.Encode(want))); diff != "" {
			t.Error(diff)
		}
	}
}
