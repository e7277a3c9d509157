package gobgp

import (
	"encoding/binary"
	"encoding/hex"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/osrg/gobgp/v4/api"
	"github.com/osrg/gobgp/v4/pkg/apiutil"
	wire "github.com/osrg/gobgp/v4/pkg/packet/bgp"

	"github.com/srconfd/srconfd/internal/routing/feature/bgp"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
)

// A panic on one of GoBGP's goroutines cannot be recovered from, and would stop
// the daemon. These targets take a message the way that a session does.

func seed(f *testing.F, text string) {
	f.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		f.Fatal(err)
	}
	f.Add(data)
}

// mustBeMessageError checks what the session asserts without looking.
func mustBeMessageError(t *testing.T, err error) {
	if _, ok := err.(*wire.MessageError); err != nil && !ok { //nolint:errorlint // GoBGP does not unwrap.
		t.Fatalf("GoBGP would panic at the error %T: %v", err, err)
	}
}

// parse returns nil for a message that is not wholly valid.
func parse(t *testing.T, kind uint8, body []byte) wire.BGPBody {
	if len(body) > wire.BGP_MAX_MESSAGE_LENGTH-wire.BGP_HEADER_LENGTH {
		return nil
	}
	message, err := wire.ParseBGPBody(&wire.BGPHeader{
		Type: kind, Len: uint16(wire.BGP_HEADER_LENGTH + len(body)),
	}, body)
	mustBeMessageError(t, err)
	if err != nil {
		return nil
	}
	return message.Body
}

func FuzzOpen(f *testing.F) {
	seed(f, "04 fde8 005a c0000202 38 0236 010400010080 41040000fde8 0506000100800002 "+
		"4006007800018000 450400018003 4903016100 4707 0001 80 00 000010 4b020161 0200")
	f.Fuzz(func(t *testing.T, body []byte) {
		open, _ := parse(t, wire.BGP_MSG_OPEN, body).(*wire.BGPOpen)
		if open == nil {
			return
		}
		_, err := wire.ValidateOpenMsg(open, 65000, 65000, testConfig().RouterID)
		mustBeMessageError(t, err)
		for _, parameter := range open.OptParams {
			capabilities, ok := parameter.(*wire.OptionParameterCapability)
			if !ok {
				continue
			}
			new(neighbor).negotiated(capabilities.Capability)
			// ListPeer copies each like this, and panics if it cannot marshal the copy.
			for _, capability := range capabilities.Capability {
				raw, _ := capability.Serialize()
				copied, _ := wire.DecodeCapability(raw)
				if _, err := apiutil.MarshalCapability(copied); err != nil {
					t.Fatalf("capability %d: %v", capability.Code(), err)
				}
			}
		}
	})
}

func FuzzUpdate(f *testing.F) {
	const (
		usual = "400101 00 400206 02010000fde9 400504 00000064 c01008 " +
			"0002fde80000000a c00804 fde80001 c0200c 000000010000000200000003 "
		nextHop = "20010db8000f00000000000000000002"
		service = "c02825 050022 00 01001e 00 20010db8000f00020000000000000000 00 ffff 00 010006 28181000 1040"
	)
	seed(f, usual+"800e2d 0001 80 18 0000000000000000"+nextHop+"00 78 0abc01 0000fde800000002 0a000001"+service)
	seed(f,
		usual+"800e10 0001 04 04 c0000202 00 30 03e811 0a0001 c02815 010007 00000000000001 030008 0000 003e80 001f40")
	seed(f, usual+"800e38 0019 46 10"+nextHop+
		"00 02 21 0000fde800000002 00000000000000000000 00000000 30 00005e005301 00 0def00"+service)
	seed(f,
		usual+"800e16 0001 49 04 c0000202 00 60 00000001 00000007 c0000209 "+
			"c01718 000f 0014 0c06 0000 000000c8 80 0009 00 0106 0000 03e82000")
	seed(f, usual+
		"800e3e 4004 47 04 c0000202 00 0002 0031 07 0000000000000000 0100 0010 0200 0004 0000fde8 0204 0004 c0000201"+
		"0101 0010 0200 0004 0000fde9 0204 0004 c0000202 801d0b 044d 0007 c0 00 0000 003a98")
	families := map[wire.Family]wire.BGPAddPathMode{}
	for family := range route.Families {
		families[wireFamily(family)] = wire.BGP_ADD_PATH_NONE
	}
	in := startAlone(f)
	f.Fuzz(func(t *testing.T, attributes []byte) {
		body := append(binary.BigEndian.AppendUint32(nil, uint32(len(attributes))), attributes...)
		update, _ := parse(t, wire.BGP_MSG_UPDATE, body).(*wire.BGPUpdate)
		if update == nil {
			return
		}
		valid, err := wire.ValidateUpdateMsg(update, families, false, false, false)
		mustBeMessageError(t, err)
		if !valid {
			return
		}
		for _, attribute := range update.PathAttributes {
			if reach, ok := attribute.(*wire.PathAttributeMpReachNLRI); ok {
				for _, nlri := range reach.Value {
					passOn(t, in, &apiutil.Path{
						Family: wire.NewFamily(reach.AFI, reach.SAFI), Nlri: nlri.NLRI, Attrs: update.PathAttributes,
					})
				}
			}
		}
	})
}

// passOn learns a route, advertises it and withdraws it, as a reflector would.
func passOn(t *testing.T, in *instance, received *apiutil.Path) {
	destination, known := decodeDestination(received.Family, received.Nlri)
	if !known {
		return
	}
	from := route.Source{
		Peer: route.Peer{Addr: netip.MustParseAddr("192.0.2.2")},
		ID:   netip.MustParseAddr("192.0.2.2"), AS: 65000, Internal: true,
	}
	path, err := new(decoder).decode(received, destination, from)
	if err != nil {
		return
	}
	batch := variants(bgp.Advertisement{Path: path, To: []bgp.Delivery{{}, {Group: 1, Outside: true}}})
	if sent, err := encode(batch[0], in.config); err == nil {
		// GoBGP withdraws what it cannot send.
		_, _ = wire.NewBGPUpdateMessage(nil, slices.Clone(sent.Attrs), nil).Serialize()
	}
	in.announce(batch)
	in.withdraw(batch)
	clear(in.refused)
	if table, err := in.server.GetTable(in.ctx, tableRequest(received.Family)); err != nil || table.GetNumPath() != 0 {
		t.Fatalf("%s is still there after its withdrawal: %v", received.Nlri, err)
	}
}

func tableRequest(family wire.Family) *api.GetTableRequest {
	return &api.GetTableRequest{TableType: api.TableType_TABLE_TYPE_GLOBAL, Family: apiFamily(family)}
}
