package srv6

import (
	"slices"
	"strings"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/bind"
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
	// method builds a SID's entries. It is nil if no kernel can do the behaviour,
	// and impossible says why.
	method     method
	impossible string
	// needs is what its plainest configuration asks of the kernel.
	needs []dataplane.Feature
}

// A method is one of sidBuilder's, whatever the struct of its parameters.
type method interface {
	// boundTo returns a copy that reads its parameters from a container of the SID.
	boundTo(container *schema.Node) method
	call(b *sidBuilder, sid *tree.Node)
}

type methodOf[P any] struct {
	build      func(*sidBuilder, P)
	parameters *bind.Binding[P]
}

func (m methodOf[P]) boundTo(container *schema.Node) method {
	return methodOf[P]{m.build, bind.Must[P](container)}
}

func (m methodOf[P]) call(b *sidBuilder, sid *tree.Node) {
	m.build(b, m.parameters.Decode(sid.Child(m.parameters.Schema())))
}

// define returns a behaviour whose container is decoded into a P.
func define[P any](name, container string, build func(*sidBuilder, P), needs ...dataplane.Feature) behavior {
	return behavior{name: name, container: container, method: methodOf[P]{build: build}, needs: needs}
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
	const noReducedInsert = "no version of Linux inserts a reduced SRH; use End.B6.Insert or End.B6.Encaps.Red"
	var (
		endT    = action(dataplane.EndT)
		dx2     = action(dataplane.EndDX2)
		reduced = dataplane.ModeFeature(dataplane.ModeEncapRed)
		inline  = dataplane.ModeFeature(dataplane.ModeInline)
		filter  = dataplane.FeatureFilter
		vrf     = dataplane.LinkFeature(dataplane.VRF)
		veth    = dataplane.LinkFeature(dataplane.Veth)
		bridge  = dataplane.LinkFeature(dataplane.Bridge)
	)
	return slices.Concat(
		withFlavors(define("End", "end", (*sidBuilder).end, action(dataplane.End))),
		withFlavors(define("End.X", "end-x", (*sidBuilder).endX, action(dataplane.EndX))),
		withFlavors(define("End.T", "end-t", (*sidBuilder).endT, endT)),
		[]behavior{
			define("End.DX6", "end-dx6", (*sidBuilder).endDX6, action(dataplane.EndDX6)),
			define("End.DX4", "end-dx4", (*sidBuilder).endDX4, action(dataplane.EndDT4), vrf),
			define("End.DT6", "end-dt6", (*sidBuilder).endDT6, action(dataplane.EndDT6)),
			define("End.DT4", "end-dt4", (*sidBuilder).endDT4, action(dataplane.EndDT4)),
			define("End.DT46", "end-dt46", (*sidBuilder).endDT46, action(dataplane.EndDT46)),
			define("End.B6.Encaps", "end-b6-encaps", (*sidBuilder).endB6Encaps, action(dataplane.EndB6Encaps)),
			define("End.B6.Encaps.Red", "end-b6-encaps", (*sidBuilder).endB6EncapsRed, endT, reduced),
			define("End.B6.Insert", "end-b6-insert", (*sidBuilder).endB6Insert, endT, inline),
			{name: "End.B6.Insert.Red", container: "end-b6-insert", impossible: noReducedInsert},
			define("End.BM", "end-bm", (*sidBuilder).endBM, endT, dataplane.FeatureMPLSPush),
			define("End.DX2", "end-dx2", (*sidBuilder).endDX2, dx2),
			define("End.DX2V", "end-dx2v", (*sidBuilder).endDX2V, dx2, veth, bridge),
			define("End.DT2U", "end-dt2u", (*sidBuilder).endDT2U, dx2, veth, bridge),
			define("End.DT2M", "end-dt2m", (*sidBuilder).endDT2M, dx2, veth, bridge),
			define("End.OP", "end-op", (*sidBuilder).endOP, endT, filter, veth),
			define("End.OTP", "end-otp", (*sidBuilder).endOTP, endT, filter, veth),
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
		if container := sid.MustFind(b.container); b.method != nil {
			b.method = b.method.boundTo(container)
		}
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
	if b.method == nil {
		return b.name + " is not supported: " + b.impossible
	}
	if err := kernel.Require(b.needs...); err != nil {
		return b.name + " needs Linux " + b.since() + " or later: " + err.Error()
	}
	return ""
}
