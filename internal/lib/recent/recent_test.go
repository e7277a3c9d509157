package recent

import (
	"slices"
	"testing"
)

func TestTrimRemovesTheOldest(t *testing.T) {
	var s Set[int]
	for _, v := range []int{1, 2, 3, 4, 1} {
		s.Add(v)
	}
	s.Delete(3)
	if got, want := s.Trim(1), []int{2, 4}; !slices.Equal(got, want) {
		t.Errorf("Trim(1) = %v, want %v", got, want)
	}
	if got, want := s.Trim(0), []int{1}; !slices.Equal(got, want) {
		t.Errorf("Trim(0) = %v, want %v", got, want)
	}
}
