package xpath

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/srconfd/srconfd/internal/lib/xsdregexp"
	"github.com/srconfd/srconfd/yang/schema"
)

// yangFunction returns a function of RFC 7950 §10.
func yangFunction(name string) function {
	switch name {
	case "current":
		return define(func(e *evaluator, _ focus, _ []value) value {
			return nodesValue([]*Cursor{e.current})
		}, typeNodes)
	case "deref":
		return define(deref, typeNodes, typeNodes)
	case "derived-from":
		return define(derivedFrom(false), typeBool, typeNodes, typeString)
	case "derived-from-or-self":
		return define(derivedFrom(true), typeBool, typeNodes, typeString)
	case "re-match":
		return define(reMatch, typeBool, typeString, typeString)
	case "enum-value":
		return define(enumValue, typeNumber, typeNodes)
	case "bit-is-set":
		return define(bitIsSet, typeBool, typeNodes, typeString)
	}
	return function{}
}

func deref(e *evaluator, _ focus, args []value) value {
	if len(args[0].nodes) == 0 {
		return nodesValue(nil)
	}
	return nodesValue(e.deref(args[0].nodes[0]))
}

func derivedFrom(orSelf bool) implementation {
	return func(e *evaluator, _ focus, args []value) value {
		bases := []*schema.Identity{e.identity(args[1])}
		if bases[0] == nil {
			bases = e.scope.identitiesNamed(args[1].text)
		}
		return boolValue(slices.ContainsFunc(args[0].nodes, func(c *Cursor) bool {
			id := c.value.Identity()
			return slices.ContainsFunc(bases, func(base *schema.Identity) bool {
				return orSelf && id == base || id.DerivedFrom(base)
			})
		}))
	}
}

// identitiesNamed returns what a bare name from a client may stand for.
func (s *scope) identitiesNamed(name string) []*schema.Identity {
	var found []*schema.Identity
	for _, m := range s.searched {
		if id := m.Identity(name); id != nil {
			found = append(found, id)
		}
	}
	return found
}

// Compiling a pattern costs far more than a byte's worth for each of its bytes,
// since a repetition is expanded.
const (
	maxPatternSize = 1024
	patternCost    = 1000
)

func reMatch(e *evaluator, _ focus, args []value) value {
	subject, pattern := args[0].text, args[1].text
	if last := &e.lastPattern; last.regexp.Regexp == nil || last.text != pattern {
		if len(pattern) > maxPatternSize {
			e.fail(fmt.Errorf("re-match(): the pattern is longer than %d bytes", maxPatternSize))
			return boolValue(false)
		}
		compiled, err := xsdregexp.Compile(pattern)
		if err != nil {
			e.fail(fmt.Errorf("re-match(): %w", err))
			return boolValue(false)
		}
		last.text, last.regexp = pattern, compiled
		e.spend(patternCost + len(pattern)*len(pattern) + compiled.Size)
	}
	re := e.lastPattern.regexp
	return boolValue(e.spend(len(subject)*(1+re.Size/bytesPerUnit)/bytesPerUnit) && re.MatchString(subject))
}

func enumValue(_ *evaluator, _ focus, args []value) value {
	if v := args[0].leaf(); v.Kind() == schema.KindEnum {
		if n, ok := args[0].nodes[0].schema.Type().EnumNumber(v); ok {
			return numberValue(float64(n))
		}
	}
	return numberValue(math.NaN())
}

func bitIsSet(_ *evaluator, _ focus, args []value) value {
	v := args[0].leaf()
	return boolValue(v.Kind() == schema.KindBits && slices.Contains(strings.Fields(v.String()), args[1].text))
}
