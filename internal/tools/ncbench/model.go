package main

import (
	"fmt"
	"strings"

	"github.com/srconfd/srconfd/internal/test/workload"
)

const (
	srgbLow  = 16000
	srgbHigh = 1000000
	srgbSize = srgbHigh - srgbLow + 1

	nsRouting = "urn:ietf:params:xml:ns:yang:ietf-routing"
	nsSR      = "urn:ietf:params:xml:ns:yang:ietf-segment-routing"
	nsCommon  = "urn:ietf:params:xml:ns:yang:ietf-segment-routing-common"
	nsMPLS    = "urn:ietf:params:xml:ns:yang:ietf-segment-routing-mpls"

	algorithm = `<algorithm xmlns:sr-cmn="` + nsCommon + `">sr-cmn:prefix-sid-algorithm-shortest-path</algorithm>`

	commit  = "<commit/>"
	discard = "<discard-changes/>"
	getAll  = "<get-config><source><running/></source></get-config>"
)

func prefix(i int) string { return workload.Host(i).String() }

func srMPLS(attrs, body string) string {
	return `<routing xmlns="` + nsRouting + `"><segment-routing xmlns="` + nsSR + `"><sr-mpls xmlns="` + nsMPLS + `"` +
		attrs + `>` + body + `</sr-mpls></segment-routing></routing>`
}

func sidMap(entries string) string {
	return "<bindings><connected-prefix-sid-map>" + entries + "</connected-prefix-sid-map></bindings>"
}

func entryXML(i int, leaves string) string {
	return "<connected-prefix-sid><prefix>" + prefix(i) + "</prefix>" + algorithm + leaves + "</connected-prefix-sid>"
}

func startSID(sid int) string {
	return fmt.Sprintf("<start-sid>%d</start-sid>", sid)
}

func editConfig(config string) string {
	return "<edit-config><target><candidate/></target><config>" + config + "</config></edit-config>"
}

// editAll merges the SRGB and one entry per element of sids.
func editAll(sids []int) string {
	var entries strings.Builder
	for i, sid := range sids {
		entries.WriteString(entryXML(i, startSID(sid)))
	}
	return editConfig(srMPLS("", sidMap(entries.String())+srgb("", 0)))
}

func srgb(attrs string, shift int) string {
	return fmt.Sprintf("<srgb%s><srgb><lower-bound>%d</lower-bound><upper-bound>%d</upper-bound></srgb></srgb>",
		attrs, srgbLow+shift, srgbHigh+shift)
}

// moveSRGB changes the label of every entry.
func moveSRGB() string { return editConfig(srMPLS("", srgb(` nc:operation="replace"`, 1))) }

func editOne(i, sid int) string {
	return editConfig(srMPLS("", sidMap(entryXML(i, startSID(sid)))))
}

// removeAll empties sr-mpls. base:1.0 has no remove, so there the container is
// replaced with an empty one.
func removeAll(base11 bool) string {
	op := "replace"
	if base11 {
		op = "remove"
	}
	return editConfig(srMPLS(` nc:operation="`+op+`"`, ""))
}

// getOne matches the full key of entry i. It selects start-sid by name because
// some servers return only the keys otherwise.
func getOne(i int) string {
	return `<get-config><source><running/></source><filter type="subtree">` +
		srMPLS("", sidMap(entryXML(i, "<start-sid/>"))) + `</filter></get-config>`
}

// getOneByXPath is getOne with an XPath filter.
func getOneByXPath(i int) string {
	return `<get-config><source><running/></source><filter type="xpath" xmlns:rt="` +
		nsRouting + `" xmlns:sr="` + nsSR + `" xmlns:sr-mpls="` + nsMPLS +
		`" select="/rt:routing/sr:segment-routing/sr-mpls:sr-mpls/sr-mpls:bindings/` +
		`sr-mpls:connected-prefix-sid-map/sr-mpls:connected-prefix-sid[sr-mpls:prefix='` +
		prefix(i) + `']"/></get-config>`
}

func getState(filter string) string {
	return `<get><filter type="subtree">` + filter + `</filter></get>`
}
