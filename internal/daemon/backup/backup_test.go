package backup

import (
	"bytes"
	"testing"
)

// Whatever Decode accepts must survive another trip.
func FuzzDecode(f *testing.F) {
	sound, err := (&Backup{members: map[string][]byte{storeMember: []byte("store")}}).Encode()
	if err != nil {
		f.Fatal(err)
	}
	f.Add(sound)
	f.Add(sound[:len(sound)-1])
	f.Fuzz(func(t *testing.T, file []byte) {
		first, err := Decode(bytes.NewReader(file))
		if err != nil {
			return
		}
		again, _ := first.Encode()
		second, err := Decode(bytes.NewReader(again))
		if err != nil || !bytes.Equal(first.members[storeMember], second.members[storeMember]) {
			t.Errorf("the store did not survive: %v", err)
		}
	})
}
