// Package sample is a program that reads some of its configuration. Each leaf is named for how it is treated.
package sample

import (
	"fmt"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/bind"
	"github.com/srconfd/srconfd/yang/schema"
)

type config struct {
	grouping

	Read      string   `yang:"read"`
	Unused    string   `yang:"unused"`
	Assigned  string   `yang:"assigned"`
	Discarded string   `yang:"discarded"`
	Appended  []string `yang:"appended"`
	Tested    string   `yang:"read-by-a-test"`
	Used      timer    `yang:"used-timer"`
	Forgotten timer    `yang:"forgotten-timer"`
	Present   bool     `yang:"read-presence"`
	Mandatory uint8    `yang:"with-mandatory/id"`
	Optional  uint8    `yang:"with-optional/id"`
	Entries   []struct {
		Key string `yang:"key"`
	} `yang:"entry"`
}

type grouping struct {
	Embedded string `yang:"embedded"`
}

type timer struct {
	Seconds uint8 `yang:"seconds"`
}

type state struct {
	Read string `yang:"only-shown"`
}

// A Program holds its bindings out of sight.
type Program struct {
	self   *Program
	config map[string]*bind.Binding[config]
	state  []*bind.Binding[state]
}

// New binds to the container top.
func New(top *schema.Node) *Program {
	p := &Program{
		config: map[string]*bind.Binding[config]{"top": bind.Must[config](top)},
		state:  []*bind.Binding[state]{bind.Must[state](top)},
	}
	p.self = p
	return p
}

// Run reads the configuration and returns state.
func (p *Program) Run(top *tree.Node) *tree.Node {
	c := p.config["top"].Decode(top)
	c.Assigned = "a"
	c.Appended = append(c.Appended, "a")
	c.Forgotten.Seconds++
	_ = c.Discarded
	text := fmt.Sprint(c.Read, c.Embedded, c.Used.Seconds, c.Present, c.Mandatory, c.Optional, c.Entries[0].Key)
	return p.state[0].Encode(state{Read: text})
}
