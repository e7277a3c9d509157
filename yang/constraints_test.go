package yang_test

import (
	"os"
	"strings"
	"testing"

	"github.com/srconfd/srconfd/yang"
)

// TestConstraints breaks a valid document in one place at a time. yanglint is
// the judge, so a pass shows that a client can catch the mistake offline.
func TestConstraints(t *testing.T) {
	t.Parallel()
	valid, err := os.ReadFile("testdata/router.xml")
	if err != nil {
		t.Fatal(err)
	}
	flags := append(featureFlags(load(t, yang.Options{})), "-t", "config")
	check := func(t *testing.T, document string) (string, error) {
		files := sources(t, "*")
		files["router.xml"] = document
		return yanglint(t, files, flags...)
	}
	if out, err := check(t, string(valid)); err != nil {
		t.Fatalf("the valid document was refused: %v\n%s", err, out)
	}

	const sidList = "<sid-list><out-sid><sid>2001:db8:c::/128</sid></out-sid></sid-list>"
	for _, tt := range []struct{ name, old, broken, want string }{
		{"IPv4 off", "<enabled>true", "<enabled>false", "cannot turn IPv4 off"},
		{"VLAN without tag", "<r:vlan-id>7</r:vlan-id>", "", "also needs a vlan-id"},
		{"VLAN on itself", "<r:parent>eth1<", "<r:parent>eth1.7<", "its own parent"},
		{"tag on Ethernet", "ift:l2vlan", "ift:ethernetCsmacd", "When condition"},
		{"port of unknown VRF", "<r:vrf>red", "<r:vrf>green", `leafref value "green"`},
		{"VRF named default", "</vrfs>", "<vrf><name>default</name>" +
			"<table>300</table></vrf></vrfs>", "stands for the main table"},
		{"VRF name with slash", "<name>blue", "<name>a/b", "no space, slash or colon"},
		{"shared table", "<table>200", "<table>100", "Unique"},
		{"main table", "<table>200", "<table>254", `"254"`},
		{"reserved label", "<lower-bound>16000", "<lower-bound>15", `"15"`},
		{"pop and path", "15001</label>", "15001</label><vrf>red</vrf>", "either paths or a vrf"},
		{"only backups", "192.0.2.2</next-hop>", "192.0.2.2</next-hop><backup>true</backup>", "not a backup"},
		{"color alone", "<endpoint>2001:db8::9</endpoint>", "", "also needs an endpoint"},
		{"mixed segments", "<sid>16009", "<sid>2001:db8:9::", "not both"},
		{"implicit null", "<sid>16009", "<sid>3", `"3"`},
		{"steering in unknown VRF", "<vrf>blue</vrf>", "<vrf>green</vrf>", "No such VRF"},
		{"unknown policy", "<policy>fast", "<policy>slow", `leafref value "slow"`},
		{"micro-SID off a byte", "<length>48", "<length>44", "multiple of 8"},
		{"micro-SID without node", "<length>48", "<length>32", "less than the locator's length"},
		{"function 0", "<function>1<", "<function>0<", "Function 0 is reserved"},
		{"wrong behaviour", "t:End.BM", "t:End", "When condition"},
		{"two segment lists", "<path-index>1</path-index>", "<path-index>1</path-index>" + sidList, "or a sid-list"},
		{"SIDs in End.BM", "<path-index>2</path-index>", "<path-index>2</path-index>" + sidList, "pushes labels"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			t.Parallel()
			out, err := check(t, strings.Replace(string(valid), tt.old, tt.broken, 1))
			if err == nil || !strings.Contains(out, tt.want) {
				t.Errorf("want a refusal with %q, got %v\n%s", tt.want, err, out)
			}
		})
	}
}
