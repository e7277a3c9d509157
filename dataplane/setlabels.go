package dataplane

import "iter"

// Labels iterates over the labels, the lowest first.
func (s Set) Labels() iter.Seq[Label] {
	return func(yield func(Label) bool) {
		for _, entry := range s.ofKind(KindLabel) {
			label, ok := entry.(Label) // or else Opaque
			if ok && !yield(label) {
				return
			}
		}
	}
}
