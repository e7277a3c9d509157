package xpath

import (
	"math"
	"strconv"
	"strings"

	"github.com/srconfd/srconfd/internal/lib/xpathlex"
	"github.com/srconfd/srconfd/yang/schema"
)

// A value is the result of an expression. Its type says which field holds it.
type value struct {
	typ     valueType
	truth   bool
	number  float64
	text    string
	nodes   []*Cursor    // in document order, without repeats
	literal *literalExpr // where text was written as a literal
}

func nodesValue(nodes []*Cursor) value { return value{typ: typeNodes, nodes: nodes} }
func boolValue(b bool) value           { return value{typ: typeBool, truth: b} }
func numberValue(n float64) value      { return value{typ: typeNumber, number: n} }
func stringValue(s string) value       { return value{typ: typeString, text: s} }

func (v value) toBool() bool {
	switch v.typ {
	case typeNodes:
		return len(v.nodes) > 0
	case typeNumber:
		return v.number != 0 && !math.IsNaN(v.number)
	case typeString:
		return v.text != ""
	default:
		return v.truth
	}
}

func (e *evaluator) toNumber(v value) float64 {
	switch {
	case v.typ == typeNumber:
		return v.number
	case v.typ != typeBool:
		return parseNumber(e.toString(v))
	case v.truth:
		return 1
	default:
		return 0
	}
}

func (e *evaluator) toString(v value) string {
	switch {
	case v.typ == typeString:
		return v.text
	case v.typ == typeBool:
		return strconv.FormatBool(v.truth)
	case v.typ == typeNumber:
		return formatNumber(v.number)
	case len(v.nodes) == 0:
		return ""
	default:
		return e.text(v.nodes[0])
	}
}

// text returns a node's string-value: all the text beneath it.
func (e *evaluator) text(c *Cursor) string {
	if !c.interior() {
		text := c.text()
		e.spendText(text)
		return text
	}
	var b strings.Builder
	e.descendants(c, &step{test: nodeTest{kind: testText}}, func(t *Cursor) bool {
		b.WriteString(e.text(t))
		return true
	})
	return b.String()
}

// leaf returns the value of the first node of v, which is zero unless that is a leaf.
func (v value) leaf() schema.Value {
	if len(v.nodes) == 0 {
		return schema.Value{}
	}
	return v.nodes[0].value
}

// parseNumber reads XPath's number syntax, which has no exponent and no plus sign.
func parseNumber(s string) float64 {
	s = strings.Trim(s, xpathlex.Whitespace)
	if digits := strings.TrimPrefix(s, "-"); digits == "" || xpathlex.NumberSize(digits) != len(digits) {
		return math.NaN()
	}
	n, _ := strconv.ParseFloat(s, 64) // out of range gives an infinity, as it should
	return n
}

func formatNumber(n float64) string {
	switch {
	case n == 0:
		return "0"
	case math.IsInf(n, 1):
		return "Infinity"
	case math.IsInf(n, -1):
		return "-Infinity"
	}
	return strconv.FormatFloat(n, 'f', -1, 64)
}
