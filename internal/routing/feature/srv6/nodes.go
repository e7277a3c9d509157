package srv6

import (
	"github.com/srconfd/srconfd/internal/bind"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/yang/schema"
)

const (
	typesModule = "ietf-srv6-types"
	ownModule   = "srconfd-srv6"
)

// nodes holds the lists and containers that rules are attached to, and the bindings that read and show them.
type nodes struct {
	srv6     *schema.Node
	encap    encapNodes
	locator  locatorNodes
	sid      sidNodes
	domain   domainNodes
	bridge   bridgeNodes
	localSID localSIDNodes

	config         *bind.Binding[srv6Config]
	state          *bind.Binding[srv6State]
	statusEvent    *bind.Binding[statusEvent]
	collisionEvent *bind.Binding[collisionEvent]

	owners map[network.SIDOwner]schema.Value
}

type encapNodes struct {
	container *schema.Node
	config    *bind.Binding[outerHeaderConfig]
}

type locatorNodes struct {
	list   *schema.Node
	config *bind.Binding[locatorConfig]
	state  *bind.Binding[locatorState]
}

type sidNodes struct {
	list   *schema.Node
	config *bind.Binding[sidConfig]
}

type domainNodes struct {
	container *schema.Node
	config    *bind.Binding[domainConfig]
}

type bridgeNodes struct {
	list, remote *schema.Node
	config       *bind.Binding[bridgeConfig]
	state        *bind.Binding[bridgeState]
	remoteConfig *bind.Binding[remoteConfig]
	remoteState  *bind.Binding[feature.Installed]
}

type localSIDNodes struct {
	list, outLabel *schema.Node
	state          *bind.Binding[localSIDState]
}

func resolveNodes(s *schema.Schema) nodes {
	root := s.Root()
	srv6 := root.MustFind("ietf-routing:routing/ietf-srv6-base:srv6")
	encap := srv6.MustFind("encapsulation")
	locator := srv6.MustFind("locators/locator")
	sid := locator.MustFind("ietf-srv6-static:static/local-sids/sid")
	domain := srv6.MustFind("srconfd-srv6:domain")
	bridge := srv6.MustFind("srconfd-srv6:bridge-domains/bridge-domain")
	remote := bridge.MustFind("remote")
	localSID := srv6.MustFind("local-sids/local-sid")
	return nodes{
		srv6:    srv6,
		encap:   encapNodes{encap, bind.Must[outerHeaderConfig](encap)},
		locator: locatorNodes{locator, bind.Must[locatorConfig](locator), bind.Must[locatorState](locator)},
		sid:     sidNodes{sid, bind.Must[sidConfig](sid)},
		domain:  domainNodes{domain, bind.Must[domainConfig](domain)},
		bridge: bridgeNodes{
			list:         bridge,
			remote:       remote,
			config:       bind.Must[bridgeConfig](bridge),
			state:        bind.Must[bridgeState](bridge),
			remoteConfig: bind.Must[remoteConfig](remote),
			remoteState:  bind.Must[feature.Installed](remote),
		},
		localSID: localSIDNodes{
			list:     localSID,
			outLabel: localSID.MustFind("forwarding/paths/path/out-label/label"),
			state:    bind.Must[localSIDState](localSID),
		},
		config:         bind.Must[srv6Config](srv6),
		state:          bind.Must[srv6State](srv6),
		statusEvent:    bind.Must[statusEvent](root.MustFind("ietf-srv6-base:srv6-locator-status-event")),
		collisionEvent: bind.Must[collisionEvent](root.MustFind("ietf-srv6-base:srv6-sid-collision-event")),
		owners: map[network.SIDOwner]schema.Value{
			network.OwnerStatic: feature.Identity(s, ownModule, "static"),
			network.OwnerPolicy: feature.Identity(s, typesModule, "sr-policy"),
			network.OwnerBGP:    feature.Identity(s, typesModule, "bgp"),
			network.OwnerISIS:   feature.Identity(s, typesModule, "isis"),
			network.OwnerOSPF:   feature.Identity(s, typesModule, "ospfv3"),
			network.OwnerOther:  feature.Identity(s, ownModule, "other"),
		},
	}
}
