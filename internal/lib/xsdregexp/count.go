package xsdregexp

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

const (
	// maxRepeats is Go's limit on a count, and on the product of nested counts.
	maxRepeats = 1000
	// maxSize bounds an expression with its repetitions written out.
	maxSize = 1 << 18
)

var (
	errTooLarge = fmt.Errorf("the repetitions add up to more than %d characters; use + or * with a length", maxSize)
	count       = regexp.MustCompile(`^\{(\d+)(,(\d*))?\}`)
)

// A piece is a translated part of an expression.
type piece struct {
	text    string
	size    int // with its repetitions written out
	repeats int // the greatest product of nested counts in text
}

// counted applies a count such as {1,1500} to an atom, if one follows.
func (p *reader) counted(atom piece) (piece, error) {
	match := count.FindStringSubmatch(p.rest)
	if match == nil {
		return atom, nil
	}
	p.rest = p.rest[len(match[0]):]
	least, _ := strconv.Atoi(match[1]) // It saturates.
	most := least
	if match[3] != "" {
		most, _ = strconv.Atoi(match[3])
	}
	switch {
	case most < least:
		return piece{}, fmt.Errorf("the count %s is not in ascending order", match[0])
	case most > maxSize/max(atom.size, 1):
		return piece{}, errTooLarge
	case most*atom.repeats <= maxRepeats:
		return piece{atom.text + match[0], atom.size * max(most, 1), atom.repeats * max(most, 1)}, nil
	}
	step := maxRepeats / atom.repeats
	text := exactly(atom.text, least, step) + upTo(atom.text, most-least, step)
	if match[2] == "," {
		text += atom.text + "*"
	}
	return piece{"(?:" + text + ")", atom.size * most, atom.repeats * step}, nil
}

// exactly writes atom{n} with no count above step.
func exactly(atom string, n, step int) string {
	return strings.Repeat(fmt.Sprintf("%s{%d}", atom, step), n/step) + fmt.Sprintf("%s{%d}", atom, n%step)
}

// upTo writes atom{0,n} with no count above step. Optional runs in a row would
// be simpler, but could share out a text in so many ways that matching is slow.
func upTo(atom string, n, step int) string {
	opening := fmt.Sprintf("(?:%s{0,%d}|%[1]s{%[3]d}", atom, step-1, step)
	return strings.Repeat(opening, n/step) + fmt.Sprintf("%s{0,%d}", atom, n%step) + strings.Repeat(")", n/step)
}
