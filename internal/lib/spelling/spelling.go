// Package spelling finds the name that a user meant to type.
package spelling

import "strings"

// maxName bounds the work that a long wrong name can cause.
const maxName = 80

// Nearest returns the name that wrong is most likely a misspelling of, or "" if
// none is close.
func Nearest(wrong string, names []string) (nearest string) {
	if len(wrong) > maxName {
		return ""
	}
	best := (len(wrong)+1)/3 + 1
	for _, name := range names {
		if d := editDistance(strings.ToLower(wrong), strings.ToLower(name)); d < best {
			best, nearest = d, name
		}
	}
	return nearest
}

// editDistance counts insertions, deletions, changes and swaps of neighbours.
func editDistance(a, b string) int {
	older, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, previous, row = previous, row, older
		row[0] = i + 1
		for j := range len(b) {
			change := previous[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, row[j]+1, previous[j+1]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
