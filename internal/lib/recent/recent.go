// Package recent keeps a set in the order of insertion, so that its oldest members can make room.
package recent

import "container/list"

// A Set is not safe for concurrent use. The zero Set is empty.
type Set[T comparable] struct {
	order   list.List
	members map[T]*list.Element
}

// Add makes v the newest member.
func (s *Set[T]) Add(v T) {
	s.Delete(v)
	if s.members == nil {
		s.members = map[T]*list.Element{}
	}
	s.members[v] = s.order.PushBack(v)
}

// Delete removes v, if it is a member.
func (s *Set[T]) Delete(v T) {
	if member, ok := s.members[v]; ok {
		s.order.Remove(member)
		delete(s.members, v)
	}
}

// Trim removes all but the newest n members, and returns them, the oldest first.
func (s *Set[T]) Trim(n int) []T {
	var removed []T
	for len(s.members) > n {
		oldest, _ := s.order.Front().Value.(T)
		s.Delete(oldest)
		removed = append(removed, oldest)
	}
	return removed
}
