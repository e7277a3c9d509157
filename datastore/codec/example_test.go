package codec_test

import (
	"fmt"
	"log"
	"os"
	"strings"
	"testing/fstest"

	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

func labSchema() *schema.Schema {
	s, err := schema.Compile(fstest.MapFS{"lab.yang": {Data: []byte(`module lab {
		namespace "urn:lab"; prefix lab;
		list port { key name; leaf name { type string; } leaf mtu { type uint16; default 1500; } }
	}`)}}, schema.Options{})
	if err != nil {
		log.Fatal(err)
	}
	return s
}

// JSON becomes XML, with its defaults filled in.
func Example() {
	config, err := codec.ReadJSON(strings.NewReader(`{"lab:port": [{"name": "eth0"}]}`),
		labSchema(), codec.ReadOptions{})
	if err != nil {
		log.Fatal(err)
	}
	if err := codec.WriteXML(os.Stdout, tree.WithDefaults(config, tree.Defaults{}), codec.WriteOptions{}); err != nil {
		log.Fatal(err)
	}
	// Output:
	// <port xmlns="urn:lab">
	//   <name>eth0</name>
	//   <mtu>1500</mtu>
	// </port>
}

// Every mistake in a file is reported, with its line.
func ExampleParse() {
	_, err := codec.Parse([]byte(`<config>
		<port><name>eth0</name><mttu>9000</mttu></port>
		<port><name>eth1</name><mtu>90000</mtu></port>
	</config>`), labSchema())
	for _, e := range tree.AsErrors(err) {
		fmt.Println(e)
	}
	// Output:
	// line 2: /lab:port[name='eth0']: "mttu" is not known here, or not supported; did you mean mtu?
	// line 3: /lab:port[name='eth1']/mtu: "90000" is outside the range 0..65535
}
