package feature

import "strings"

// Printable makes text that a speaker has from the network fit for state and logs.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' {
			return '?'
		}
		return r
	}, text)
}
