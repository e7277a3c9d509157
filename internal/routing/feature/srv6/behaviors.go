package srv6

import (
	"slices"
	"strings"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/yang/schema"
)

// The first Linux versions, of those that we support, that do a behaviour.
const (
	oldestKernel = "6.1"
	pspKernel    = "6.3"
)

// flavors are the variants of End, End.X and End.T (RFC 8986, section 4.16).
type flavors struct{ psp, usp, usd bool }

// A behavior is one identity of srv6-endpoint-type.
type behavior struct {
	name string
	flavors
	// container names the node with its parameters.
	container string
	// cook composes a SID's entries. It is nil if no kernel can do the behaviour,
	// and impossible says why.
	cook       func(*recipe)
	impossible string
	// needs is what its plainest configuration asks of the kernel.
	needs []dataplane.Feature

	n parameterNodes
}

func (b *behavior) since() string {
	if b.psp {
		return pspKernel
	}
	return oldestKernel
}

// knownBehaviors lists every identity that the model has parameters for.
func knownBehaviors() []behavior {
	action := func(a dataplane.Action) dataplane.Feature { return dataplane.ActionFeature(a, 0) }
	var (
		endT, dx2, filter = action(dataplane.EndT), action(dataplane.EndDX2), dataplane.FeatureFilter
		vrf, veth, bridge = dataplane.LinkFeature(dataplane.VRF), dataplane.LinkFeature(
			dataplane.Veth), dataplane.LinkFeature(dataplane.Bridge)
	)
	plain := func(name, container string, cook func(*recipe), needs ...dataplane.Feature) behavior {
		return behavior{name: name, container: container, cook: cook, needs: needs}
	}
	return slices.Concat(
		withFlavors(plain("End", "end", (*recipe).end, action(dataplane.End))),
		withFlavors(plain("End.X", "end-x", (*recipe).endX, action(dataplane.EndX))),
		withFlavors(plain("End.T", "end-t", (*recipe).endT, endT)),
		[]behavior{
			plain("End.DX6", "end-dx6", (*recipe).endDX6, action(dataplane.EndDX6)),
			plain("End.DX4", "end-dx4", (*recipe).endDX4, action(dataplane.EndDT4), vrf),
			plain("End.DT6", "end-dt6", (*recipe).endDT6, action(dataplane.EndDT6)),
			plain("End.DT4", "end-dt4", (*recipe).endDT4, action(dataplane.EndDT4)),
			plain("End.DT46", "end-dt46", (*recipe).endDT46, action(dataplane.EndDT46)),
			plain("End.B6.Encaps", "end-b6-encaps", binding(dataplane.ModeEncap), action(dataplane.EndB6Encaps)),
			plain("End.B6.Encaps.Red", "end-b6-encaps", binding(dataplane.ModeEncapRed),
				endT, dataplane.ModeFeature(dataplane.ModeEncapRed)),
			plain("End.B6.Insert", "end-b6-insert", binding(dataplane.ModeInline),
				endT, dataplane.ModeFeature(dataplane.ModeInline)),
			{name: "End.B6.Insert.Red", container: "end-b6-insert", impossible: "no version of Linux " +
				"inserts a reduced SRH; use End.B6.Insert or End.B6.Encaps.Red"},
			plain("End.BM", "end-bm", (*recipe).endBM, endT, dataplane.FeatureMPLSPush),
			plain("End.DX2", "end-dx2", (*recipe).endDX2, dx2),
			plain("End.DX2V", "end-dx2v", (*recipe).endDX2V, dx2, veth, bridge),
			plain("End.DT2U", "end-dt2u", (*recipe).endDT2U, dx2, veth, bridge),
			plain("End.DT2M", "end-dt2m", (*recipe).endDT2M, dx2, veth, bridge),
			plain("End.OP", "end-op", punting(punted), endT, filter, veth),
			plain("End.OTP", "end-otp", punting(puntedWithTime), endT, filter, veth),
		})
}

// withFlavors returns a behaviour in all eight combinations of flavours.
func withFlavors(base behavior) (all []behavior) {
	for bits := range 8 {
		b := base
		b.flavors = flavors{psp: bits&1 != 0, usp: bits&2 != 0, usd: bits&4 != 0}
		var names []string
		for i, name := range []string{"_PSP", "_USP", "_USD"} {
			if bits&(1<<i) != 0 {
				names = append(names, name)
			}
		}
		suffix := strings.Join(names, "")
		b.name, b.container = b.name+suffix, b.container+strings.ToLower(suffix)
		if base.name == "End" && b.usd && (b.psp || b.usp) {
			b.name = strings.Replace(b.name, "_", ".", 1) // as the model spells these three
		}
		if b.psp {
			b.needs = append(slices.Clip(b.needs), dataplane.ActionFeature(dataplane.End, dataplane.PSP))
		}
		if b.usp || b.usd || b.psp && base.name != "End" {
			b.needs = append(slices.Clip(b.needs), dataplane.FeatureFilter, dataplane.LinkFeature(dataplane.Veth))
		}
		all = append(all, b)
	}
	return all
}

// resolveBehaviors returns every behaviour of the model, by its identity.
func resolveBehaviors(s *schema.Schema, sid *schema.Node) map[schema.Value]*behavior {
	all := map[schema.Value]*behavior{}
	for _, b := range knownBehaviors() {
		b.n = resolveParameters(feature.Node(sid, b.container))
		all[feature.Identity(s, typesModule, b.name)] = &b
	}
	for _, name := range []string{
		"End.S", "End.AS", "End.AD", "End.AM", "End.ASM", "End.MAP", "End.Limit",
		"End.M.GTP6.D", "End.M.GTP6.E", "End.M.GTP4.D", "End.M.GTP4.E",
	} {
		all[feature.Identity(s, typesModule, name)] = &behavior{
			name: name, impossible: "the model has no parameters for it, and no version of Linux does it; " +
				"see node-capabilities for what this node can do",
		}
	}
	return all
}

// unsupported says why a kernel cannot do the behaviour, or returns "".
func (b *behavior) unsupported(kernel dataplane.Capabilities) string {
	if b.cook == nil {
		return b.name + " is not supported: " + b.impossible
	}
	if err := kernel.Require(b.needs...); err != nil {
		return b.name + " needs Linux " + b.since() + " or later: " + err.Error()
	}
	return ""
}
