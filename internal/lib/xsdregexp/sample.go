package xsdregexp

import (
	"iter"
	"math/rand/v2"
	"regexp"
	"regexp/syntax"
	"slices"
	"unicode"
)

const (
	// MaxSample bounds the characters of a sample.
	MaxSample = 4096
	// rounds bounds the samples of one expression and length.
	rounds = 500
)

// Samples yields texts that one of the expressions is likely to match, and that
// aim at one of the lengths or, where that is 0, at being short. The plainest come
// first, and the sequence is always the same.
func Samples(expressions []*regexp.Regexp, lengths []int) iter.Seq[string] {
	var trees []*syntax.Regexp
	for _, re := range expressions {
		if tree, err := syntax.Parse(re.String(), syntax.Perl); err == nil {
			trees = append(trees, tree)
		}
	}
	return func(yield func(string) bool) {
		for round := range rounds {
			for _, tree := range trees {
				for _, length := range lengths {
					if text := sample(tree, round, length); text != "" && !yield(text) {
						return
					}
				}
			}
		}
		yield("")
	}
}

// sample writes a short text first, to learn by how much its repetitions must grow.
func sample(tree *syntax.Regexp, round, length int) string {
	write := func(extra int) []rune {
		s := sampler{round: round, extra: extra, random: rand.New(rand.NewPCG(uint64(round), 0))}
		s.write(tree)
		return s.text
	}
	text := write(0)
	if len(text) < length {
		text = write(length - len(text))
	}
	return string(text)
}

type sampler struct {
	text   []rune
	round  int
	extra  int // characters that repetitions should yet add
	random *rand.Rand
}

// choose picks one of n things: in the first round, the first.
func (s *sampler) choose(n int) int {
	if s.round == 0 {
		return 0
	}
	return s.random.IntN(n)
}

func (s *sampler) write(re *syntax.Regexp) {
	if len(s.text) >= MaxSample {
		return
	}
	switch re.Op {
	case syntax.OpLiteral:
		s.text = append(s.text, re.Rune...)
	case syntax.OpCharClass:
		s.character(re.Rune)
	case syntax.OpAnyChar, syntax.OpAnyCharNotNL:
		s.character([]rune{'!', '~'})
	case syntax.OpAlternate:
		s.write(re.Sub[s.choose(len(re.Sub))])
	case syntax.OpQuest:
		s.repeat(re.Sub[0], 0, 1)
	case syntax.OpStar:
		s.repeat(re.Sub[0], 0, -1)
	case syntax.OpPlus:
		s.repeat(re.Sub[0], 1, -1)
	case syntax.OpRepeat:
		s.repeat(re.Sub[0], re.Min, re.Max)
	default:
		for _, sub := range re.Sub {
			s.write(sub)
		}
	}
}

// repeat writes re from least to most times; a negative most is no limit.
func (s *sampler) repeat(re *syntax.Regexp, least, most int) {
	n := least + s.choose(2+s.round/50)
	if most < 0 {
		most = MaxSample
		if s.round == 0 {
			n = max(n, 1) // An example shows more with each part present.
		}
	}
	for i := 0; i < most && (i < n || s.extra > 0) && len(s.text) < MaxSample; i++ {
		before, extra := len(s.text), s.extra
		s.write(re)
		if len(s.text) == before && i >= least {
			return
		}
		if i >= n {
			s.extra = extra - (len(s.text) - before)
		}
	}
}

// character writes one of a class, given as pairs of bounds, and prefers those that read well.
func (s *sampler) character(class []rune) {
	const (
		plain = "a1A" + "bcdefghijklmnopqrstuvwxyz" + "234567890" + "BCDEFGHIJKLMNOPQRSTUVWXYZ"
		signs = "-_.:/@+*=!#$%&(),;<>?[]^{|}~'\"`\\ "
	)
	preferred := plain
	if s.round > rounds/10 {
		preferred += signs
	}
	choices := within(class, preferred)
	if choices == nil {
		choices = within(class, signs)
	}
	if choices == nil {
		choices = visible(class)
	}
	if choices != nil {
		s.text = append(s.text, choices[s.choose(len(choices))])
	}
}

func within(class []rune, characters string) (found []rune) {
	for _, r := range characters {
		if i, bound := slices.BinarySearch(class, r); bound || i%2 == 1 {
			found = append(found, r)
		}
	}
	return found
}

// visible returns the first printable character of each range, or else the first of the class.
func visible(class []rune) (found []rune) {
	for bounds := range slices.Chunk(class, 2) {
		for r := bounds[0]; r <= min(bounds[1], bounds[0]+0x100); r++ {
			if unicode.IsPrint(r) {
				found = append(found, r)
				break
			}
		}
	}
	if found == nil && len(class) > 0 {
		return class[:1]
	}
	return found
}
