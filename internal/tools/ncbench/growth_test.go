package main

import (
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestGrowthIsJudgedByItsKind(t *testing.T) {
	var s suite
	s.addGrowths(`goos: linux
BenchmarkScaleLinks/vlans/N=400-2    	       1	  10000000 load-ns/op	  2000000 read-ns/op
BenchmarkScaleLinks/vlans/N=4000-2   	       1	 120000000 load-ns/op	 40000000 read-ns/op
BenchmarkScaleRefusal/N=2000-2       	       1	   1000000 ns/op
BenchmarkScaleRefusal/N=20000-2      	       1	   9000000 ns/op
BenchmarkKernelScaleLinks/ports/N=60 	       2	   5000000 up-ns/op
PASS
`)
	var got []string
	for _, g := range s.growths {
		ratio, _ := g.target().measured()
		got = append(got, fmt.Sprint(g.name, ": ", ratio, " ", g.target().verdict()))
	}
	want := []string{
		"`Links/vlans`, load: 12 met",
		"`Links/vlans`, read: 20 **missed**",
		"`Refusal`: 9 **missed**",
		"`Links/ports`, up, on Linux: NaN not measured",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
