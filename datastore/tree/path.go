package tree

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/srconfd/srconfd/yang/schema"
)

// A Path leads from the root to a node. The empty Path is the root.
type Path []Step

// A Step names a child. Key selects a list's entry or a leaf-list's value;
// without it the step stands for all of them.
type Step struct {
	Schema *schema.Node
	Key    Key
}

// PathTo returns the path of s, giving keys to the lists on the way from the
// top down. Lists for which no key is left stand for all their entries.
func PathTo(s *schema.Node, keys ...Key) Path {
	var path Path
	for ; s.Parent() != nil; s = s.Parent() {
		path = append(path, Step{Schema: s})
	}
	slices.Reverse(path)
	for i, step := range path {
		if kind := step.Schema.Kind(); len(keys) > 0 && (kind == schema.List || kind == schema.LeafList) {
			path[i].Key, keys = keys[0], keys[1:]
		}
	}
	return path
}

// Step returns the step from n's parent to n.
func (n *Node) Step() Step { return Step{n.Schema(), n.Key()} }

// Append returns a longer path that shares no memory with p.
func (p Path) Append(steps ...Step) Path { return slices.Concat(p, steps) }

// Child returns the path to a child that needs no key.
func (p Path) Child(s *schema.Node) Path { return p.Append(Step{Schema: s}) }

// Clone returns a copy that shares no memory with p.
func (p Path) Clone() Path { return slices.Clone(p) }

// String returns the path as an instance-identifier of RFC 7951.
func (p Path) String() string {
	return p.Format(func(s *schema.Node) string {
		if s.Module() == s.Parent().Module() {
			return s.Name()
		}
		return s.Module().Name() + ":" + s.Name()
	}, func(_ *schema.Node, value schema.Value) string { return value.String() })
}

// Short spells the path for people: without the names of modules, and with
// control characters escaped.
func (p Path) Short() string {
	return p.Format((*schema.Node).Name, func(_ *schema.Node, value schema.Value) string {
		text := value.String()
		if identity := value.Identity(); identity != nil {
			text = identity.Name()
		}
		quoted := strconv.Quote(text)
		return quoted[1 : len(quoted)-1]
	})
}

// Format returns the path as XPath, with names and key values spelled by the
// given functions.
func (p Path) Format(name func(*schema.Node) string, text func(leaf *schema.Node, value schema.Value) string) string {
	if len(p) == 0 {
		return "/"
	}
	var out strings.Builder
	out.Grow(32 * len(p))
	for _, step := range p {
		out.WriteString("/" + name(step.Schema))
		for i, value := range step.Key.Values(step.Schema) {
			leaf, subject := step.Schema, "."
			if leaf.Kind() == schema.List {
				leaf = leaf.Keys()[i]
				subject = name(leaf)
			}
			out.WriteString("[" + subject + "=" + quote(text(leaf, value)) + "]")
		}
	}
	return out.String()
}

// quote writes an XPath 1.0 string. That has no escapes, so text with both
// kinds of quotation mark needs concat.
func quote(text string) string {
	switch {
	case !strings.Contains(text, "'"):
		return "'" + text + "'"
	case !strings.Contains(text, `"`):
		return `"` + text + `"`
	}
	return "concat('" + strings.ReplaceAll(text, "'", `',"'",'`) + "')"
}

// ParsePath reads what [Path.String] writes. A module's name may be left out
// where a node's name is unique. Only the last step may lack its keys.
func ParsePath(root *schema.Node, text string) (Path, error) {
	if text == "/" {
		return nil, nil
	}
	var path Path
	for rest, at := text, root; rest != "" || path == nil; {
		step, tail, err := parseStep(at, rest)
		if err != nil {
			return nil, fmt.Errorf("path %q: %w", text, err)
		}
		path, rest, at = append(path, step), tail, step.Schema
	}
	return path, nil
}

func parseStep(parent *schema.Node, text string) (step Step, rest string, err error) {
	name, ok := strings.CutPrefix(text, "/")
	if end := strings.IndexAny(name, "/["); end >= 0 {
		name, rest = name[:end], name[end:]
	}
	if !ok || name == "" || name[0] == '.' {
		return step, "", fmt.Errorf("expected / and a name at %q", text)
	}
	step.Schema, err = parent.Find(name)
	if err != nil {
		return step, "", err
	}
	if strings.HasPrefix(rest, "[") || rest != "" && len(step.Schema.Keys()) > 0 {
		step.Key, rest, err = ParseKey(step.Schema, rest, nil)
	}
	return step, rest, err
}

// ParseKey reads the predicates at the start of text, such as [name='a'][id='1'],
// which must give every key of the list s, in any order, or the value of the
// leaf-list s. r resolves prefixes, which the names of keys need not have.
func ParseKey(s *schema.Node, text string, r schema.Resolver) (key Key, rest string, err error) {
	leaves := s.Keys()
	if s.Kind() == schema.LeafList {
		leaves = []*schema.Node{s}
	}
	values := make([]schema.Value, len(leaves))
	for strings.HasPrefix(text, "[") {
		name, literal, _ := strings.Cut(text[1:], "=")
		name = strings.TrimSpace(name)
		if prefix, local, qualified := strings.Cut(name, ":"); qualified {
			if !s.Module().NamedBy(prefix, r) {
				return "", "", fmt.Errorf("the prefix of %.80q does not stand for %s, the module of %s",
					name, s.Module().Name(), s.Name())
			}
			name = local
		}
		i := slices.IndexFunc(leaves, func(leaf *schema.Node) bool {
			return leaf == s && name == "." || leaf != s && leaf.Name() == name
		})
		if i < 0 || !values[i].IsZero() {
			return "", "", fmt.Errorf("%q is not a key of %s, or is given twice", name, s.Name())
		}
		literal, text, err = unquote(literal)
		if err != nil {
			return "", "", err
		}
		values[i], err = leaves[i].Type().Parse(literal, r)
		if err != nil {
			return "", "", fmt.Errorf("key %s: %w", name, err)
		}
		var closed bool
		text, closed = strings.CutPrefix(text, "]")
		if !closed {
			return "", "", fmt.Errorf("expected ] after the value of %s", name)
		}
	}
	if i := slices.Index(values, schema.Value{}); i >= 0 {
		return "", "", fmt.Errorf("%s needs its key, as in [%s='...']", s.Name(), leaves[i].Name())
	}
	return KeyOf(values...), text, nil
}

// unquote reads what quote writes, and the white space around it.
func unquote(text string) (value, rest string, err error) {
	rest, joined := strings.CutPrefix(strings.TrimSpace(text), "concat(")
	var out strings.Builder
	for more := true; more; {
		rest = strings.TrimSpace(rest)
		if rest == "" || rest[0] != '\'' && rest[0] != '"' {
			return "", "", errors.New("a key's value must be in quotes")
		}
		part, tail, closed := strings.Cut(rest[1:], rest[:1])
		if !closed {
			return "", "", errors.New("a key's value lacks its closing quote")
		}
		out.WriteString(part)
		rest = strings.TrimSpace(tail)
		if !joined {
			return out.String(), rest, nil
		}
		rest, more = strings.CutPrefix(rest, ",")
	}
	rest, closed := strings.CutPrefix(rest, ")")
	if !closed {
		return "", "", errors.New("concat lacks its closing parenthesis")
	}
	return out.String(), strings.TrimSpace(rest), nil
}
