package xpath

import (
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/srconfd/srconfd/internal/lib/xpathlex"
)

type implementation func(e *evaluator, f focus, args []value) value

// A function receives its arguments converted to the types of its parameters.
type function struct {
	result         valueType
	params         []valueType
	optional       int  // how many of the last parameters may be left out
	variadic       bool // the last parameter repeats
	contextDefault bool // the only argument defaults to the context node
	call           implementation
}

func define(call implementation, result valueType, params ...valueType) function {
	return function{call: call, result: result, params: params}
}

func (fn function) orContext() function {
	fn.contextDefault = true
	return fn
}

func (fn function) param(i int) valueType { return fn.params[min(i, len(fn.params)-1)] }

func lookupFunction(name string) (function, bool) {
	for _, library := range []func(string) function{nodeFunction, stringFunction, scalarFunction, yangFunction} {
		if fn := library(name); fn.call != nil {
			return fn, true
		}
	}
	return function{}, false
}

// nodeFunction returns a function of XPath 1.0 §4.1.
func nodeFunction(name string) function {
	switch name {
	case "last":
		return define(func(_ *evaluator, f focus, _ []value) value { return numberValue(float64(f.size)) }, typeNumber)
	case "position":
		return define(func(_ *evaluator, f focus, _ []value) value {
			return numberValue(float64(f.position))
		}, typeNumber)
	case "count":
		return define(func(_ *evaluator, _ focus, a []value) value {
			return numberValue(float64(len(a[0].nodes)))
		}, typeNumber, typeNodes)
	case "id": // YANG data has no ID attributes
		return define(constant(nodesValue(nil)), typeNodes, typeAny)
	case "local-name":
		return naming(func(c *Cursor) string { return element(c.schema).Name() })
	case "namespace-uri":
		return naming(func(c *Cursor) string { return c.schema.Module().Namespace() })
	case "name":
		return naming(func(c *Cursor) string { return c.schema.Module().Name() + ":" + element(c.schema).Name() })
	}
	return function{}
}

func constant(v value) implementation {
	return func(*evaluator, focus, []value) value { return v }
}

func naming(name func(*Cursor) string) function {
	return define(func(_ *evaluator, _ focus, a []value) value {
		if nodes := a[0].nodes; len(nodes) > 0 && nodes[0].parent != nil && !nodes[0].isText {
			return stringValue(name(nodes[0]))
		}
		return stringValue("")
	}, typeString, typeNodes).orContext()
}

// converted implements the functions whose whole job is the conversion of their argument.
func converted(_ *evaluator, _ focus, args []value) value { return args[0] }

// stringFunction returns a function of XPath 1.0 §4.2.
func stringFunction(name string) function {
	ofTwo := func(result valueType, fn func(a, b string) value) function {
		return define(func(_ *evaluator, _ focus, a []value) value {
			return fn(a[0].text, a[1].text)
		}, result, typeString, typeString)
	}
	switch name {
	case "string":
		return define(converted, typeString, typeString).orContext()
	case "concat":
		fn := define(concat, typeString, typeString, typeString)
		fn.variadic = true
		return fn
	case "starts-with":
		return ofTwo(typeBool, func(a, b string) value { return boolValue(strings.HasPrefix(a, b)) })
	case "contains":
		return ofTwo(typeBool, func(a, b string) value { return boolValue(strings.Contains(a, b)) })
	case "substring-before":
		return ofTwo(typeString, func(a, b string) value { return stringValue(a[:max(strings.Index(a, b), 0)]) })
	case "substring-after":
		return ofTwo(typeString, func(a, b string) value {
			_, after, _ := strings.Cut(a, b)
			return stringValue(after)
		})
	case "substring":
		fn := define(substring, typeString, typeString, typeNumber, typeNumber)
		fn.optional = 1
		return fn
	case "string-length":
		return define(stringLength, typeNumber, typeString).orContext()
	case "normalize-space":
		return define(normalizeSpace, typeString, typeString).orContext()
	case "translate":
		return define(translate, typeString, typeString, typeString, typeString)
	}
	return function{}
}

func concat(_ *evaluator, _ focus, args []value) value {
	var b strings.Builder
	for _, arg := range args {
		b.WriteString(arg.text)
	}
	return stringValue(b.String())
}

func substring(_ *evaluator, _ focus, args []value) value {
	first, end := round(args[1].number), math.Inf(1)
	if len(args) > 2 {
		end = first + round(args[2].number)
	}
	position := 0.0
	return stringValue(strings.Map(func(r rune) rune {
		position++
		if position >= first && position < end {
			return r
		}
		return -1
	}, args[0].text))
}

func stringLength(_ *evaluator, _ focus, args []value) value {
	return numberValue(float64(utf8.RuneCountInString(args[0].text)))
}

func normalizeSpace(_ *evaluator, _ focus, args []value) value {
	words := strings.FieldsFunc(args[0].text, func(r rune) bool { return strings.ContainsRune(xpathlex.Whitespace, r) })
	return stringValue(strings.Join(words, " "))
}

func translate(e *evaluator, _ focus, args []value) value {
	from, to := []rune(args[1].text), []rune(args[2].text)
	e.spend(len(from))
	replacements := make(map[rune]rune)
	for i, r := range slices.Backward(from) { // backwards, so that the first occurrence wins
		replacements[r] = -1
		if i < len(to) {
			replacements[r] = to[i]
		}
	}
	return stringValue(strings.Map(func(r rune) rune {
		if replacement, ok := replacements[r]; ok {
			return replacement
		}
		return r
	}, args[0].text))
}

// scalarFunction returns a function of XPath 1.0 §4.3 or §4.4.
func scalarFunction(name string) function {
	rounding := func(fn func(float64) float64) function {
		return define(func(_ *evaluator, _ focus, a []value) value {
			return numberValue(fn(a[0].number))
		}, typeNumber, typeNumber)
	}
	switch name {
	case "boolean":
		return define(converted, typeBool, typeBool)
	case "not":
		return define(func(_ *evaluator, _ focus, a []value) value {
			return boolValue(!a[0].truth)
		}, typeBool, typeBool)
	case "true", "false":
		return define(constant(boolValue(name == "true")), typeBool)
	case "lang": // YANG data has no xml:lang attributes
		return define(constant(boolValue(false)), typeBool, typeString)
	case "number":
		return define(converted, typeNumber, typeNumber).orContext()
	case "sum":
		return define(sum, typeNumber, typeNodes)
	case "floor":
		return rounding(math.Floor)
	case "ceiling":
		return rounding(math.Ceil)
	case "round":
		return rounding(round)
	}
	return function{}
}

func sum(e *evaluator, _ focus, args []value) value {
	total := 0.0
	for _, c := range args[0].nodes {
		total += parseNumber(e.text(c))
	}
	return numberValue(total)
}

// round sends halves towards positive infinity, which math.Round does not.
func round(n float64) float64 {
	floor := math.Floor(n)
	if n-floor >= 0.5 {
		return math.Copysign(floor+1, n)
	}
	return floor
}
