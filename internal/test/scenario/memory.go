package scenario

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/memory"
)

// The memory dataplane lives inside the daemon, so scripts reach it through a
// socket that the daemon inherits. Each request is a list of changes, and each
// answer is a report. The first list holds all that the script has done so far,
// and is applied before the daemon starts on the dataplane.
const (
	controlVariable   = "SCENARIO_CONTROL"
	controlDescriptor = 3
)

type report struct {
	Entries listing
	Error   string
}

// A memoryMachine is the script's end of that socket.
type memoryMachine struct {
	history []change
	control *os.File // nil unless the daemon runs
	reports *json.Decoder
}

func (m *memoryMachine) start(cmd *exec.Cmd) error {
	m.stopped()
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	far := os.NewFile(uintptr(pair[1]), "control")
	defer far.Close()
	m.control = os.NewFile(uintptr(pair[0]), "control")
	m.reports = json.NewDecoder(m.control)
	cmd.Args = slices.Insert(cmd.Args, 2, "--dataplane", "memory")
	cmd.Env = append(cmd.Env, controlVariable+"=1")
	cmd.ExtraFiles = []*os.File{far}
	if err := cmd.Start(); err != nil {
		return err
	}
	return json.NewEncoder(m.control).Encode(m.history)
}

func (m *memoryMachine) stopped() {
	if m.control != nil {
		m.control.Close()
		m.control = nil
	}
}

func (m *memoryMachine) change(c change) error {
	m.history = append(m.history, c)
	if m.control == nil {
		return nil
	}
	_, err := m.ask(c)
	return err
}

func (m *memoryMachine) forwarding() (listing, error) {
	if m.control == nil {
		return listing{}, errors.New("the memory dataplane is gone while its daemon is stopped")
	}
	return m.ask()
}

func (m *memoryMachine) ask(changes ...change) (listing, error) {
	if err := json.NewEncoder(m.control).Encode(changes); err != nil {
		return listing{}, err
	}
	var r report
	if err := m.reports.Decode(&r); err != nil {
		return listing{}, fmt.Errorf("reaching the memory dataplane: %w", err)
	}
	if r.Error != "" {
		return listing{}, errors.New(r.Error)
	}
	return r.Entries, nil
}

// Main runs the command line and exits if this process was started under the
// name srconfd. Otherwise it returns. The command line must pass the daemon's
// memory dataplane to onMemory, unless that is nil.
func Main(commandLine func(args []string, onMemory func(*memory.Backend)) int) {
	if filepath.Base(os.Args[0]) != "srconfd" {
		return
	}
	if os.Getenv(controlVariable) == "" {
		os.Exit(commandLine(os.Args[1:], nil))
	}
	os.Exit(commandLine(os.Args[1:], obey))
}

// obey is the daemon's end of the socket. Its goroutine ends with the process.
func obey(backend *memory.Backend) {
	control := os.NewFile(controlDescriptor, "control")
	requests := json.NewDecoder(control)
	var history []change
	if err := errors.Join(requests.Decode(&history), applyAll(backend, history)); err != nil {
		panic(fmt.Errorf("setting up the memory dataplane: %w", err))
	}
	go func() {
		for {
			var changes []change
			if requests.Decode(&changes) != nil {
				return
			}
			changeErr := applyAll(backend, changes)
			ours, err := dataplane.Marked(backend)
			r := report{Entries: listingOf(ours)}
			if err := errors.Join(changeErr, err); err != nil {
				r.Error = err.Error()
			}
			if json.NewEncoder(control).Encode(r) != nil {
				return
			}
		}
	}()
}

func applyAll(backend *memory.Backend, changes []change) error {
	for _, c := range changes {
		if err := apply(backend, c); err != nil {
			return err
		}
	}
	return nil
}

func apply(b *memory.Backend, c change) error {
	b.Declare(c.Link)
	switch {
	case c.Op == opLink && c.On:
		b.AddLink(c.Link)
	case c.Op == opLink:
		b.DeleteLink(c.Link)
	case c.Op == opUp:
		return b.Tamper(dataplane.LinkUp{Link: c.Link, Up: c.On})
	case c.Op == opCarrier:
		return b.SetCarrier(c.Link, c.On)
	case c.Op == opMTU:
		return b.Tamper(dataplane.LinkMTU{Link: c.Link, MTU: c.Number})
	case c.Op == opAddress:
		// A real kernel adds the connected route by itself.
		connected := dataplane.Route{Dst: c.Prefix.Masked(), Hops: []dataplane.Hop{{Link: c.Link}}}
		if c.Prefix.Addr().Is6() {
			connected.Metric = 256
		}
		if err := b.Tamper(dataplane.Address{Link: c.Link, Prefix: c.Prefix}); err != nil || c.Prefix.IsSingleIP() {
			return err
		}
		return b.AddForeign(connected, unix.RTPROT_KERNEL)
	case c.Op == opRoute && c.On:
		route := dataplane.Route{Dst: c.Prefix}
		for _, gateway := range c.Gateways {
			route.Hops = append(route.Hops, dataplane.Hop{Link: linkTo(b, gateway), Via: gateway.WithZone("")})
		}
		return b.AddForeign(route, unix.RTPROT_STATIC)
	case c.Op == opRoute:
		b.Delete(dataplane.RouteKey(0, c.Prefix, 0))
	case c.Op == opLabel && c.On:
		return b.AddForeign(dataplane.Label{In: c.Number, Hops: []dataplane.LabelHop{{Link: "lo"}}}, unix.RTPROT_STATIC)
	case c.Op == opLabel:
		b.Delete(dataplane.LabelKey(c.Number))
	case c.Op == opRefuse && c.On:
		b.Refuse(dataplane.LabelKey(c.Number), unix.ENOMEM)
	case c.Op == opRefuse:
		b.Refuse(dataplane.LabelKey(c.Number), nil)
	}
	return nil
}

// linkTo returns the link that a gateway is on: its zone, or that of an address in its subnet.
func linkTo(b *memory.Backend, gateway netip.Addr) string {
	for entry := range b.Dump().All() {
		if a, ok := entry.(dataplane.Address); ok && a.Prefix.Contains(gateway) {
			return a.Link
		}
	}
	return gateway.Zone()
}
