package dataplane

import (
	"net/netip"
	"regexp"
	"strings"
	"testing"
)

func TestCommandsQuoteNames(t *testing.T) {
	t.Parallel()
	const name = "a;b"
	prefix := netip.MustParsePrefix("2001:db8::/64")
	quoted := regexp.MustCompile(`'[^' ]*'|#.*`)
	for _, e := range []Entry{
		Link{Name: name, Kind: VLAN, Parent: name},
		Link{Name: "v0", Kind: Veth, Peer: name},
		LinkUp{Link: name},
		LinkUp{Link: name, Up: true},
		LinkMTU{Link: name},
		LinkMaster{Link: name},
		LinkMaster{Link: name, Master: name},
		BridgePort{Link: name},
		BridgeVLAN{Link: name},
		Address{Link: name, Prefix: prefix},
		LinkSysctl("ipv4", name, "forwarding", 1),
		Route{Dst: prefix, Hops: []Hop{{Link: name, Encap: Seg6Local{Action: EndDX2, OutLink: name}}}},
		Label{In: 16, Hops: []LabelHop{{Link: name}}},
		Rule{In: name},
		Filter{Match: Match{In: name, NotIn: []string{name}, Out: name}},
		FrameEncap{Link: name},
	} {
		commands := e.String() + "\n" + e.removal()
		if !strings.Contains(commands, name) || strings.Contains(quoted.ReplaceAllString(commands, ""), ";") {
			t.Errorf("%T prints\n%s", e, commands)
		}
	}
	for link, want := range map[string]string{"e0.100": "e0.100", "a;b": `'"a;b"'`, "a,b": `'"a,b"'`, "e*": `'"e\*"'`} {
		if got := nftName(link); got != want {
			t.Errorf("nft is given %s as %s, want %s", link, got, want)
		}
	}
}
