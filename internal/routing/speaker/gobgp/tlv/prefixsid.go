package tlv

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// The TLVs of the Prefix-SID attribute (RFC 8669 and RFC 9252), and those within them.
const (
	labelIndexTLV = 1
	srgbTLV       = 3
	l3ServiceTLV  = 5
	l2ServiceTLV  = 6

	sidInformation = 1
	sidStructure   = 1

	labelIndexSize  = 7
	srgbRangeSize   = 6
	informationSize = 21
	structureSize   = 6
	labelFieldBits  = 24
)

// ReadPrefixSID enters the value of a Prefix-SID attribute in a route. labelField
// is the 24 bits of its NLRI that may hold a part of the SID. A malformed label
// index or SRGB is ignored; an error means that the route counts as withdrawn.
func ReadPrefixSID(path *route.Path, value []byte, labelField uint32) error {
	items, err := prefixSIDFormat().split(value)
	if err != nil {
		return fmt.Errorf("the Prefix-SID attribute: %w", err)
	}
	for _, it := range items {
		switch it.kind {
		case labelIndexTLV:
			if len(it.value) == labelIndexSize && !path.HasIndex && path.Family.Labelled() {
				path.Index, path.HasIndex = number(it.value[3:]), true
			}
		case srgbTLV:
			if len(path.SRGB) == 0 && path.Family.Labelled() {
				path.SRGB = readSRGB(it.value)
			}
		default:
			path.PassedSID += string(it.whole)
			wanted := it.kind == l3ServiceTLV && !path.Family.Labelled() ||
				it.kind == l2ServiceTLV && path.Family == route.EVPN
			if wanted && path.Service == nil {
				if err := readService(path, it.value, labelField); err != nil {
					return fmt.Errorf("the SRv6 service TLV: %w", err)
				}
			}
		}
	}
	return nil
}

func readSRGB(value []byte) (spans []plan.Span) {
	if len(value)%srgbRangeSize != 2 {
		return nil
	}
	for rest := value[2:]; len(rest) > 0; rest = rest[srgbRangeSize:] {
		base, size := number(rest[:3]), number(rest[3:srgbRangeSize])
		if base < dataplane.MinLabel || size == 0 || base+size > 1<<20 {
			return nil
		}
		spans = append(spans, plan.Span{Low: base, High: base + size - 1})
	}
	return spans
}

func readService(path *route.Path, value []byte, labelField uint32) error {
	if len(value) == 0 {
		return errTruncated
	}
	items, err := prefixSIDFormat().split(value[1:])
	for _, it := range items {
		if it.kind == sidInformation {
			return readInformation(path, it.value, labelField)
		}
	}
	return err
}

func readInformation(path *route.Path, value []byte, labelField uint32) error {
	if len(value) < informationSize {
		return errTruncated
	}
	sid, service := [16]byte(value[1:17]), route.Service{Behavior: uint16(value[18])<<8 | uint16(value[19])}
	items, err := prefixSIDFormat().split(value[informationSize:])
	if err != nil {
		return err
	}
	for _, it := range items {
		if it.kind != sidStructure {
			continue
		}
		if len(it.value) < structureSize {
			return errTruncated
		}
		service.BlockBits, service.NodeBits, service.FunctionBits = it.value[0], it.value[1], it.value[2]
		length, offset := int(it.value[4]), int(it.value[5])
		if length > labelFieldBits || offset+length > 128 || length > 0 && path.Family.Unicast() {
			return fmt.Errorf("%d bits cannot be transposed to offset %d", length, offset)
		}
		for i := range length {
			if at := offset + i; labelField>>(labelFieldBits-1-i)&1 == 1 {
				sid[at/8] |= 0x80 >> (at % 8)
			}
		}
		break
	}
	addr := netip.AddrFrom16(sid)
	if !addr.IsGlobalUnicast() || addr.Is4In6() {
		return errors.New("its SID is not a global IPv6 address")
	}
	path.SID, path.Service = addr, &service
	return nil
}

// PrefixSID returns the value of a route's Prefix-SID attribute, which is empty if it has none.
func PrefixSID(path *route.Path) (value []byte) {
	f := prefixSIDFormat()
	if path.HasIndex {
		value = f.add(value, labelIndexTLV, field(3, 0), field(4, path.Index))
	}
	if len(path.SRGB) > 0 {
		parts := [][]byte{field(2, 0)}
		for _, span := range path.SRGB {
			parts = append(parts, field(3, span.Low), field(3, span.High-span.Low+1))
		}
		value = f.add(value, srgbTLV, parts...)
	}
	if s := path.Service; s != nil && path.PassedSID == "" {
		reserved, flags := field(1, 0), field(1, 0)
		structure := f.add(nil, sidStructure, []byte{s.BlockBits, s.NodeBits, s.FunctionBits, 0, 0, 0})
		information := f.add(nil, sidInformation, reserved, path.SID.AsSlice(),
			flags, field(2, uint32(s.Behavior)), reserved, structure)
		value = f.add(value, l3ServiceTLV, reserved, information)
	}
	return append(value, path.PassedSID...)
}
