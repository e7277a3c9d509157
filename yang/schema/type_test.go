package schema_test

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/srconfd/srconfd/yang"
	"github.com/srconfd/srconfd/yang/schema"
)

const typeModule = `import ietf-inet-types { prefix inet; } import ietf-netconf-acm { prefix nacm; }
	import ietf-yang-types { prefix yang; }
	identity r; identity s; identity both { base r; base s; } identity one { base r; } identity twin { base r; }
	feature off;
	typedef pq { type enumeration { enum p; enum q; enum later { value 7; } enum last; enum gone { if-feature off; } } }
	typedef split { type int8 { range "-3..-1 | 0..4 | 5..9"; } }
	typedef word { type string { length 1..3; pattern "[a-zé]*"; } }
	list l { key "k n"; leaf k { type string; } leaf n { type identityref { base r; } } leaf-list v { type uint8; } }
	leaf int { type int64; }
	leaf uint { type uint64; }
	leaf small { type split { range "-2..6 | max" { error-message "too much"; error-app-tag tag; } } }
	leaf dec { type decimal64 { fraction-digits 2; range "-1.5..max"; } }
	leaf string { type string; }
	leaf word { type word { pattern "x.*" { modifier invert-match; } } }
	leaf bool { type boolean; }
	leaf empty { type empty; }
	leaf enum { type pq; }
	leaf fewer { type pq { enum q; enum last; } }
	leaf bits { type bits { bit high { position 5; } bit low { position 1; } } }
	leaf binary { type binary { length 2; } }
	leaf id { type identityref { base r; } }
	leaf id2 { type identityref { base r; base s; } }
	leaf union { type union { type uint8; type union { type identityref { base s; } type boolean; } type string; } }
	leaf sets { type union { type bits { bit p; } type bits { bit q; } } }
	leaf ref { type leafref { path ../small; } }
	leaf path { type instance-identifier; }
	leaf selector { type nacm:node-instance-identifier; }
	leaf secret { nacm:default-deny-all; type word; }
	leaf addr { type inet:ip-address; }
	leaf plain { type inet:ip-address-no-zone; }
	leaf prefix { type inet:ip-prefix; }
	leaf host { type inet:ipv6-prefix { pattern ".*/128"; } }
	leaf time { type yang:date-and-time; }
	leaf xpath { type yang:xpath1.0; }
	leaf mac { type yang:mac-address; }`

func typeSchema(tb testing.TB) (s *schema.Schema, typeOf func(leaf string) *schema.Type) {
	tb.Helper()
	modules := []string{typeModule, `identity twin { base a:r; } identity far { base a:one; }`}
	for _, name := range []string{
		"ietf-inet-types@2013-07-15", "ietf-yang-types@2013-07-15", "ietf-netconf-acm@2018-02-14",
	} {
		data, err := fs.ReadFile(yang.FS(), "ietf/"+name+".yang")
		if err != nil {
			tb.Fatal(err)
		}
		modules = append(modules, string(data))
	}
	s = compile(tb, schema.Options{}, modules...)
	return s, func(leaf string) *schema.Type { return s.Root().MustFind(leaf).Type() }
}

func TestParse(t *testing.T) {
	t.Parallel()
	_, typeOf := typeSchema(t)
	// A wanted error begins with "!".
	for _, test := range [][3]string{
		{"int", " +007\n", "7"},
		{"int", "-9223372036854775808", "-9223372036854775808"},
		{"int", "9223372036854775808", "!outside the range"},
		{"int", "0x10", `!"0x10" is not a decimal integer`},
		{"int", "", "!not a decimal integer"},
		{"uint", "18446744073709551615", "18446744073709551615"},
		{"uint", "18446744073709551616", "!outside the range"},
		{"uint", "-0", "0"},
		{"small", "9", "9"},
		{"ref", "7", `!"7" is outside the range -2..6 | 9: too much`},
		{"dec", "-1.500", "-1.5"},
		{"dec", "3", "3.0"},
		{"dec", "0.05", "0.05"},
		{"dec", "0.005", "!at most 2 fraction digits"},
		{"dec", "-1.51", "!range -1.5..92233720368547758.07"},
		{"string", " <a> ", " <a> "},
		{"string", "a\x00", "!control character"},
		{"string", "\xff", "!invalid UTF-8"},
		{"word", "ééé", "ééé"},
		{"word", "abcd", "!length outside 1..3"},
		{"word", "A", `!is not of the required form; a valid example is "a"`},
		{"word", "xa", "!is of a form that is not allowed"},
		{"secret", "hunter2", "!the value has a length"},
		{"bool", "True", "!not true or false"},
		{"empty", "\n  ", ""},
		{"empty", "x", "!takes no value"},
		{"enum", "latr", `!did you mean "later"?`},
		{"enum", "gone", "!use one of p, q, later, last"},
		{"fewer", "later", "!not an allowed value"},
		{"bits", " high  low", "low high"},
		{"bits", "low low", "!distinct bits from low, high"},
		{"sets", "q", "q"},
		{"binary", "aG\nk=", "aGk="},
		{"binary", "aA==", "!length outside 2"},
		{"id", "twin", "a:twin"},
		{"id", "b:far", "b:far"},
		{"id", "r", "!not an identity derived from a:r"},
		{"id2", "both", "a:both"},
		{"id2", "one", "!derived from a:r and a:s"},
		{"union", "07", "7"},
		{"union", "0256", "0256"},
		{"union", "both", "a:both"},
		{"union", "unbound:both", "unbound:both"},
		{"addr", "2001:DB8:0::1%eth0", "2001:db8::1%eth0"},
		{"addr", "192.0.2.1%3", "192.0.2.1%3"},
		{"addr", "192.0.2.01", "!not an IPv4 address such as 192.0.2.1, and is not an IPv6 address"},
		{"plain", "fe80::1%eth0", "!without a zone"},
		{"prefix", "192.0.2.77/24", "192.0.2.0/24"},
		{"prefix", "2001:db8::1/64", "2001:db8::/64"},
		{"prefix", "192.0.2.0/33", "!not an IPv4 prefix"},
		{"prefix", "192.0.2.0/", "!not an IPv4 prefix"},
		{"prefix", "192.0.2.0/+8", "!not an IPv4 prefix"},
		{"prefix", "fe80::%eth0/64", "!not an IPv6 prefix"},
		{"host", "2001:db8::/64", `!/128"`},
		{"mac", "00:AA:bb:00:00:01", "00:aa:bb:00:00:01"},
		{"path", `/a:l[ a:n = "one" ][k="it's"]/v[.='07']`, `/a:l[k="it's"][n='a:one']/v[.='7']`},
		{"path", "/a:l[k='x']/v", "!needs all of its keys"},
		{"path", "/a:strung", `!did you mean "string"?`},
		{"path", "/", "!expected a name"},
		{"time", "2024-02-29T23:59:60.5-23:59", "2024-02-29T23:59:60.5-23:59"},
		{"time", "2024-16-01T00:00:00Z", "!does not exist; write one such as 2030-"},
		{"time", "2024-01-32T00:00:00Z", "!does not exist"},
		{"time", "2024-02-30T00:00:00Z", "!does not exist"},
		{"time", "2023-02-29T00:00:00Z", "!does not exist"},
		{"time", "2024-01-01T25:00:00Z", "!does not exist"},
		{"time", "2024-01-01T00:60:00Z", "!does not exist"},
		{"time", "2024-01-01T00:00:61Z", "!does not exist"},
		{"time", "2024-01-01T00:00:00+24:00", "!does not exist"},
		{"time", "2024-01-01T00:00:00+01:60", "!does not exist"},
		{"xpath", "/a:l[a:k = 'a:x' and a:n='b:far']/a:v | /a:int", "/a:l[k = 'a:x' and n='b:far']/v | /a:int"},
		{"xpath", "/acme:l", `!"acme" is not the name of a module`},
		{"xpath", "/a:l[k='", "!no closing '"},
		{"id", "acme:far", `!"acme" is not the name of a module here; write b:far`},
		{"id", "a:far", "!stands for the module a; write b:far"},
		{"path", "/a:l[k='x'][n='acme:far']", "!is not the name of a module"},
		{"selector", "/nacm:nacm", "!is not the name of a module"},
		{"selector", "/", "/"},
		{"selector", "/a:l[k=$USER]/v", "/a:l[k=$USER]/v"},
	} {
		typ, text, want := typeOf(test[0]), test[1], test[2]
		v, err := typ.Parse(text, nil)
		if message, bad := strings.CutPrefix(want, "!"); bad {
			if err == nil || !strings.Contains(err.Error(), message) {
				t.Errorf("%s %q: got %q, %v; want the error %s", test[0], text, v, err, message)
			}
		} else if err != nil || v.String() != want || typ.Member(v) == nil {
			t.Errorf("%s %q: got %q, %v; want %q", test[0], text, v, err, want)
		}
	}
}

func TestTypeDetails(t *testing.T) {
	t.Parallel()
	s, typeOf := typeSchema(t)
	_, err := typeOf("small").Parse("7", nil)
	if e, ok := errors.AsType[*schema.ValueError](err); !ok || e.AppTag != "tag" {
		t.Errorf("app-tag of %#v", err)
	}
	for name, want := range map[string]int64{"q": 1, "last": 8} {
		if got, _ := typeOf("fewer").EnumNumber(schema.EnumValue(name)); got != want {
			t.Errorf("restricted enum %s = %d, want %d", name, got, want)
		}
	}
	union := typeOf("union")
	if len(union.Members()) != 4 || union.Member(schema.StringValue("7")).Base() != schema.String ||
		union.Member(schema.UintValue(256)) != nil {
		t.Error("Member confuses a union's types")
	}
	v, _ := typeOf("path").Parse("/a:l[k='x'][n='b:far']", nil)
	text, modules := typeOf("path").XMLPath(v)
	if text != "/a:l[a:k='x'][a:n='b:far']" || len(modules) != 2 || modules[1] != s.Module("b") {
		t.Errorf("XMLPath = %s with %d modules", text, len(modules))
	}
}

func TestLostNamespaceDeclarations(t *testing.T) {
	t.Parallel()
	s, typeOf := typeSchema(t)
	bound := map[string]*schema.Module{"": s.Module("ietf-inet-types"), "x": s.Module("a")}
	for text, want := range map[string]string{
		"x:twin": "a:twin", "b:twin": "b:twin", "lost:far": "b:far",
		"far": "b:far", "twin": "", "lost:twin": "", "x:far": "",
	} {
		v, err := typeOf("id").Parse(text, func(prefix string) *schema.Module { return bound[prefix] })
		if v.String() != want || err != nil && !strings.Contains(err.Error(), "bind the prefix") {
			t.Errorf("%s: got %q, %v; want %q", text, v, err, want)
		}
	}
}

func TestPrefixIsNeverOverridden(t *testing.T) {
	t.Parallel()
	s := compile(t, schema.Options{}, `identity r; identity one { base r; } leaf id { type identityref { base r; } }
		leaf path { type instance-identifier; }`,
		`module b { namespace urn:b; prefix twice; }`, `module c { namespace urn:c; prefix twice; }`)
	// Each case has a leaf, a prefix and the namespace that it is bound to, and a value.
	for _, test := range [][4]string{
		{"id", "v", "urn:vendor", "v:one"},
		{"id", "a", "urn:vendor", "a:one"},
		{"id", "", "urn:vendor", "one"},
		{"id", "a", "urn:b", "a:one"},
		{"id", "", "", "b:one"},
		{"id", "", "", "twice:one"},
		{"path", "a", "urn:vendor", "/a:id"},
		{"path", "a", "urn:b", "/a:id"},
	} {
		bound := map[string]string{test[1]: test[2]}
		resolve := func(prefix string) *schema.Module { return s.Binding(bound[prefix]) }
		if v, err := s.Root().MustFind(test[0]).Type().Parse(test[3], resolve); err == nil {
			t.Errorf("%q gives %s", test, v)
		}
	}
}

func checkOrder[T any](
	t *rapid.T, typ *schema.Type, gen *rapid.Generator[T], value func(T) schema.Value, compare func(a, b T) int,
) {
	a, b := gen.Draw(t, "a"), gen.Draw(t, "b")
	va, vb := value(a), value(b)
	if got := strings.Compare(va.Packed(), vb.Packed()); got != compare(a, b) {
		t.Fatalf("packed %v and %v compare as %d", a, b, got)
	}
	if got, n := typ.Unpack(va.Packed() + vb.Packed()); got != va || n != len(va.Packed()) {
		t.Fatalf("%v unpacks as %v", a, got)
	}
	if got, err := typ.Parse(fmt.Sprint(a), nil); got != va || got.String() != fmt.Sprint(a) {
		t.Fatalf("%v parses as %v, %v", a, got, err)
	}
}

func TestPackedOrder(t *testing.T) {
	t.Parallel()
	_, typeOf := typeSchema(t)
	addrs := rapid.Custom(func(t *rapid.T) netip.Addr {
		n := rapid.SampledFrom([]int{4, 16}).Draw(t, "size")
		addr, _ := netip.AddrFromSlice(rapid.SliceOfN(rapid.Byte(), n, n).Draw(t, "bytes"))
		return addr
	})
	prefixes := rapid.Custom(func(t *rapid.T) netip.Prefix {
		addr := addrs.Draw(t, "addr")
		return netip.PrefixFrom(addr, rapid.IntRange(0, addr.BitLen()).Draw(t, "bits")).Masked()
	})
	rapid.Check(t, func(t *rapid.T) {
		checkOrder(t, typeOf("int"), rapid.Int64(), schema.IntValue, cmp.Compare)
		checkOrder(t, typeOf("uint"), rapid.Uint64(), schema.UintValue, cmp.Compare)
		checkOrder(t, typeOf("string"), rapid.StringMatching(`[\tab é]{0,3}`), schema.StringValue, cmp.Compare)
		checkOrder(t, typeOf("addr"), addrs, schema.AddrValue, netip.Addr.Compare)
		checkOrder(t, typeOf("prefix"), prefixes, schema.PrefixValue, netip.Prefix.Compare)
	})
}

func commonValues() map[string]string {
	return map[string]string{
		"uint": "16000", "enum": "later", "id": "b:far",
		"addr": "2001:db8::1", "prefix": "10.1.2.3/32", "string": "eth0",
	}
}

func TestCommonValuesNeedNoAllocation(t *testing.T) {
	_, typeOf := typeSchema(t)
	buf := make([]byte, 0, 64)
	for leaf, text := range commonValues() {
		typ, raw := typeOf(leaf), []byte(text)
		v, err := typ.Parse(text, nil)
		if err != nil {
			t.Fatal(err)
		}
		allocs := testing.AllocsPerRun(10, func() {
			buf, _ = typ.AppendPacked(buf[:0], raw, nil)
			v, _ = typ.Unpack(v.Packed())
			buf = v.Append(buf[:0])
		})
		if allocs > 0 {
			t.Errorf("%s: %v allocations", leaf, allocs)
		}
	}
}

func BenchmarkAppendPacked(b *testing.B) {
	_, typeOf := typeSchema(b)
	for leaf, text := range commonValues() {
		b.Run(leaf, func(b *testing.B) {
			typ, raw, buf := typeOf(leaf), []byte(text), make([]byte, 0, 64)
			b.ReportAllocs()
			for b.Loop() {
				if _, err := typ.AppendPacked(buf, raw, nil); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func FuzzParse(f *testing.F) {
	s, _ := typeSchema(f)
	for _, seed := range []string{
		"-1.5", "low high", "::ffff:1.2.3.4/100", "fe80::1%x", "/a:l[k='x'][n='b:far']/v[.='1']",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, leaf := range s.Root().Children() {
			if leaf.Type() == nil {
				continue
			}
			if v, err := leaf.Type().Parse(text, nil); err == nil {
				if again, err := leaf.Type().Parse(v.String(), nil); again != v {
					t.Errorf("%s: %q gives %q, and that gives %q, %v", leaf, text, v, again, err)
				}
			}
		}
	})
}
