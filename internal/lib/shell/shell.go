// Package shell quotes names for the commands that we print, which people paste into a shell.
package shell

import (
	"strings"
	"unicode"
)

// Quote returns text as one word of a POSIX shell: as it is if nothing in it
// is special there, and otherwise in single quotes.
func Quote(text string) string {
	special := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_-+.,/:=@%", r)
	}
	if text != "" && text[0] != '=' && !strings.ContainsFunc(text, special) { // zsh expands =name
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
