package rpol

import (
	"net/netip"

	"github.com/srconfd/srconfd/yang/schema"
)

// These structs follow the configuration of the models.

type prefixSetConfig struct {
	Name     string `yang:"name"`
	Mode     string `yang:"mode"`
	Prefixes []struct {
		Prefix   netip.Prefix `yang:"ip-prefix"`
		Shortest int          `yang:"mask-length-lower"`
		Longest  int          `yang:"mask-length-upper"`
	} `yang:"prefixes/prefix-list"`
}

type neighborSetConfig struct {
	Name  string       `yang:"name"`
	Addrs []netip.Addr `yang:"address"`
}

type communitySetConfig struct {
	Name    string   `yang:"community-set-name"`
	Members []string `yang:"community-member"`
}

type targetSetConfig struct {
	Name    string   `yang:"ext-community-set-name"`
	Members []string `yang:"ext-community-member"`
}

type policyConfig struct {
	Name       string            `yang:"name"`
	Statements []statementConfig `yang:"statements/statement"`
}

type statementConfig struct {
	Conditions conditionsConfig `yang:"conditions"`
	Result     string           `yang:"actions/policy-result"`
	Actions    actionsConfig    `yang:"actions/ietf-bgp-policy:bgp-actions"`
}

type conditionsConfig struct {
	Prefixes    matchConfig    `yang:"match-prefix-set"`
	NeighborSet *string        `yang:"match-neighbor-set/neighbor-set"`
	Families    []schema.Value `yang:"ietf-bgp-policy:bgp-conditions/afi-safi-in"`
	Communities matchConfig    `yang:"ietf-bgp-policy:bgp-conditions/match-community-set"`
	Targets     matchConfig    `yang:"ietf-bgp-policy:bgp-conditions/match-ext-community-set"`
}

type matchConfig struct {
	Set    *string `yang:"prefix-set|community-set|ext-community-set"`
	Option string  `yang:"match-set-options"`
}

type actionsConfig struct {
	LocalPref   uint32              `yang:"set-local-pref"`
	NextHop     schema.Value        `yang:"set-next-hop"`
	MED         *uint32             `yang:"set-med"`
	Prepend     uint8               `yang:"set-as-path-prepend/repeat-n"`
	Communities *setCommunityConfig `yang:"set-community"`
	Index       *uint32             `yang:"ietf-bgp-sr:set-label-index"`
	Color       uint32              `yang:"srconfd-bgp:set-color/color"`
	ColorOnly   string              `yang:"srconfd-bgp:set-color/co-flag"`
}

type setCommunityConfig struct {
	Method string   `yang:"method"`
	Option string   `yang:"options"`
	Inline []string `yang:"inline/communities"`
	Set    *string  `yang:"reference/community-set-ref"`
}
