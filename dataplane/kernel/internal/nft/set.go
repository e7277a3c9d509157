package nft

import (
	"encoding/binary"
	"strconv"
	"strings"
	"time"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

// A family is one of the two traffic tables, which have one name.
type family uint8

const (
	inet   family = unix.NFPROTO_INET
	netdev family = unix.NFPROTO_NETDEV
)

func families() []family { return []family{inet, netdev} }

// A set is one of the sets and maps of the traffic tables.
type set uint8

const (
	setCore          set = iota // the ports of the core
	setFromVPN                  // the other ports, to their counters
	setToVPN                    // VRFs, to their counters
	setLists                    // the keys of SRv6 tallies, to a counter
	setPolicies                 // and to another
	setLabelLists               // setLists for the tallies of labels
	setLabelPolicies            // setPolicies for them
	setBindings                 // binding labels, to their marks
	setWithdrawn                // the members of setLabels that have no route
	setLabels                   // incoming labels, each with its own counter
	sets
)

// name is shared by the maps of tallies in both tables, so that their rules are too.
func (s set) name() string {
	return [sets]string{
		"core", "from-vpn", "to-vpn", "lists", "policies", "lists", "policies", "bindings", "withdrawn", "labels",
	}[s]
}

func (s set) family() family {
	if s <= setPolicies {
		return inet
	}
	return netdev
}

// tallyMaps returns the maps that hold the tallies of a family.
func tallyMaps(f family) (lists, policies set) {
	if f == inet {
		return setLists, setPolicies
	}
	return setLabelLists, setLabelPolicies
}

// From linux/netfilter/nf_tables.h.
const (
	objectCounter  = 1
	objectUserData = 8
	setExpression  = 17
)

// definition returns the attributes that create the set. The kernel ignores the
// types and the user data, by which nft prints the elements.
func (s set) definition() []nl.NetlinkRequestData {
	const typeMark, typeLink, typeBits, hostOrder = 19, 41, 6, 1
	keyType, keySize, flags := uint32(typeMark), uint32(labelSize), uint32(unix.NFT_SET_OBJECT)
	attrs := []nl.NetlinkRequestData{
		nlsock.Text(unix.NFTA_SET_NAME, s.name()), bigEndian32(unix.NFTA_SET_ID, uint32(s)),
	}
	switch {
	case s <= setToVPN:
		keyType, keySize = typeLink, unix.IFNAMSIZ
		keyOrder := binary.NativeEndian.AppendUint32([]byte{0, 4}, hostOrder)
		attrs = append(attrs, nl.NewRtAttr(unix.NFTA_SET_USERDATA, keyOrder))
	case s <= setLabelPolicies:
		keyType, keySize = typeMark<<typeBits|typeMark, 8
	}
	switch s {
	case setCore, setWithdrawn:
		flags = 0
	case setLabels:
		flags = 0
		attrs = append(attrs, nlsock.Nested(setExpression, nlsock.Text(unix.NFTA_EXPR_NAME, "counter")))
	case setBindings:
		flags = unix.NFT_SET_MAP
		attrs = append(attrs, bigEndian32(unix.NFTA_SET_DATA_TYPE, typeMark), bigEndian32(unix.NFTA_SET_DATA_LEN, 4))
	default:
		attrs = append(attrs, bigEndian32(unix.NFTA_SET_OBJ_TYPE, objectCounter))
	}
	return append(attrs, bigEndian32(unix.NFTA_SET_FLAGS, flags),
		bigEndian32(unix.NFTA_SET_KEY_TYPE, keyType), bigEndian32(unix.NFTA_SET_KEY_LEN, keySize))
}

// An element is a member of a set.
type element struct {
	key     string
	object  string // the counter, in a map to counters
	mark    uint32 // in setBindings
	comment string
}

func (e element) encode(b *nlsock.Batch) {
	value := func(typ uint16, data []byte) {
		nest := b.Open(typ | unix.NLA_F_NESTED)
		b.Attr(unix.NFTA_DATA_VALUE, data...)
		b.Close(nest)
	}
	nest := b.Open(unix.NFTA_LIST_ELEM | unix.NLA_F_NESTED)
	value(unix.NFTA_SET_ELEM_KEY, []byte(e.key))
	if e.object != "" {
		b.Attr(unix.NFTA_SET_ELEM_OBJREF, nl.ZeroTerminated(e.object)...)
	}
	if e.mark != 0 {
		value(unix.NFTA_SET_ELEM_DATA, nl.Uint32Attr(e.mark))
	}
	if e.comment != "" {
		b.Attr(unix.NFTA_SET_ELEM_USERDATA, userData(e.comment)...)
	}
	b.Close(nest)
}

func parseElement(attrs nlsock.Value) element {
	return element{
		key:     string(attrs.Find(unix.NFTA_SET_ELEM_KEY).Find(unix.NFTA_DATA_VALUE)),
		object:  attrs.Find(unix.NFTA_SET_ELEM_OBJREF).Text(),
		mark:    attrs.Find(unix.NFTA_SET_ELEM_DATA).Find(unix.NFTA_DATA_VALUE).U32(),
		comment: commentIn(attrs.Find(unix.NFTA_SET_ELEM_USERDATA)),
	}
}

// userData returns a comment as nft keeps it: a type, a length and the text.
func userData(comment string) []byte {
	return append([]byte{0, byte(len(comment) + 1)}, nl.ZeroTerminated(comment)...)
}

func commentIn(userData nlsock.Value) string { return userData.Skip(2).Text() }

// stamp returns the present time, for a comment.
func stamp() string { return strconv.FormatInt(time.Now().UnixMilli(), 10) }

func parseStamp(comment string) time.Time {
	milliseconds, err := strconv.ParseInt(comment, 10, 64)
	if err != nil {
		return time.Time{}
	}
	return time.UnixMilli(milliseconds)
}

func linkKey(link string) string {
	return link + strings.Repeat("\x00", max(unix.IFNAMSIZ-len(link), 0))
}

func labelKey(label uint32) string { return string(nl.BEUint32Attr(label << labelShift)) }

const (
	// objectPrefix keeps any Counter apart from noObject.
	objectPrefix = "c."
	// noObject takes the packets of a tally that names no Counter, since a map needs one.
	noObject = "none"
)

func objectName(counter string) string {
	if counter == "" {
		return noObject
	}
	return objectPrefix + counter
}
