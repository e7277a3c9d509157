package yang_test

import (
	"fmt"
	"log"

	"github.com/srconfd/srconfd/yang"
)

// The schema tells what can be configured, here in a VRF.
func ExampleLoad() {
	s, err := yang.Load(yang.Options{})
	if err != nil {
		log.Fatal(err)
	}
	vrf, err := s.Find("/ietf-routing:routing/srconfd-routing:vrfs/vrf")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(vrf.Module().Namespace())
	for _, child := range vrf.Children() {
		if child.Config() {
			fmt.Println(child.Name())
		}
	}
	// Output:
	// urn:srconfd:routing
	// name
	// table
	// clamp-mss
	// bgp
}
