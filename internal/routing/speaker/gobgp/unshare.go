package gobgp

import (
	"reflect"
	"slices"

	wire "github.com/osrg/gobgp/v4/pkg/packet/bgp"
)

// unshared returns a received attribute in a form that is safe to serialise. GoBGP keeps
// using the original, and serialising some TLVs writes their Length, so those are copied.
func unshared(attribute wire.PathAttributeInterface) wire.PathAttributeInterface {
	switch a := attribute.(type) {
	case *wire.PathAttributeTunnelEncap:
		own := &wire.PathAttributeTunnelEncap{PathAttribute: a.PathAttribute}
		for _, tunnel := range a.Value {
			own.Value = append(own.Value, wire.NewTunnelEncapTLV(tunnel.Type, unsharedSubTLVs(tunnel.Value)))
		}
		return own
	case *wire.PathAttributeLs:
		own := &wire.PathAttributeLs{PathAttribute: a.PathAttribute, TLVs: slices.Clone(a.TLVs)}
		for i, shared := range a.TLVs {
			switch shared.(type) {
			case *wire.LsTLVFlexAlgoDef, *wire.LsTLVFADPrefixMetric:
				own.TLVs[i] = withoutLength(shared)
			}
		}
		return own
	}
	return attribute
}

// enlpLength is fixed by RFC 9830 §2.4.5. GoBGP sizes that sub-TLV's value by its Length.
const enlpLength = 3

func unsharedSubTLVs(shared []wire.TunnelEncapSubTLVInterface) []wire.TunnelEncapSubTLVInterface {
	own := make([]wire.TunnelEncapSubTLVInterface, len(shared))
	for i := range shared {
		own[i] = withoutLength(shared[i])
		switch t := own[i].(type) {
		case *wire.TunnelEncapSubTLVSRENLP:
			t.Length = enlpLength
		case *wire.TunnelEncapSubTLVSRSegmentList:
			t.Segments = unsharedSubTLVs(t.Segments)
			if t.Weight != nil {
				t.Weight = withoutLength(t.Weight)
			}
		}
	}
	return own
}

// withoutLength copies the TLV that shared points to, without reading the Length of its
// embedded header. It reflects so as to cover types that a later GoBGP adds.
func withoutLength[T any](shared T) T {
	from := reflect.ValueOf(shared).Elem()
	to := reflect.New(from.Type())
	for i := range from.NumField() {
		source, target := from.Field(i), to.Elem().Field(i)
		if from.Type().Field(i).Anonymous {
			source, target = source.FieldByName("Type"), target.FieldByName("Type")
		}
		target.Set(source)
	}
	own, _ := reflect.TypeAssert[T](to) // it has the type of shared
	return own
}
