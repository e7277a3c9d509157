package kernel

import (
	"errors"
	"fmt"
	"net/netip"
	"unsafe"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/bpf"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

const remedyFrames = "it needs the modules sch_ingress and cls_bpf " +
	"(CONFIG_NET_SCH_INGRESS, CONFIG_NET_CLS_BPF), and the capability CAP_BPF"

func clsact(index uint32) netlink.Qdisc {
	return &netlink.Clsact{QdiscAttrs: netlink.QdiscAttrs{LinkIndex: int(index), Parent: netlink.HANDLE_CLSACT}}
}

// attachProgram makes f's program the ingress filter of a link, in one step if there is one already.
func attachProgram(library *nlsock.Handle, index uint32, f dataplane.FrameEncap) error {
	program, err := bpf.Load(f)
	if err != nil {
		return err
	}
	defer func() { _ = program.Close() }() // the filter keeps it alive

	qdisc := clsact(index)
	qdisc.Attrs().Handle = netlink.MakeHandle(0xffff, 0)
	err = library.Do(func(h *netlink.Handle) error { return h.QdiscAdd(qdisc) })
	if err != nil && !errors.Is(err, unix.EEXIST) {
		return err
	}
	attrs := netlink.FilterAttrs{
		LinkIndex: int(index), Parent: netlink.HANDLE_MIN_INGRESS, Handle: 1, Priority: 1, Protocol: unix.ETH_P_ALL,
	}
	filter := &netlink.BpfFilter{FilterAttrs: attrs, Fd: program.FD(), Name: bpf.Name(f), DirectAction: true}
	return library.Do(func(h *netlink.Handle) error { return h.FilterReplace(filter) })
}

// attachedProgram returns the name of the first program on a link's ingress, or "".
func (b *Backend) attachedProgram(index uint32) (string, error) {
	var filters []netlink.Filter
	err := b.library.Do(func(h *netlink.Handle) (err error) {
		filters, err = h.FilterList(linkAt(index), netlink.HANDLE_MIN_INGRESS)
		return err
	})
	for _, filter := range filters {
		if program, ok := filter.(*netlink.BpfFilter); ok && program.Name != "" {
			return program.Name, err
		}
	}
	return "", err
}

func (b *Backend) writeFrameEncap(op dataplane.Op, entry dataplane.Entry) error {
	name, _ := entry.Key().FrameEncap()
	l, err := getLink(b.writer, name)
	f, ok := entry.(dataplane.FrameEncap)
	switch removing := op == dataplane.Delete || !ok; {
	case errors.Is(err, dataplane.ErrAbsent) && removing:
		return nil
	case errors.Is(err, dataplane.ErrAbsent):
		return absent(name)
	case err != nil:
		return err
	case removing:
		// The filter goes with its qdisc.
		err := b.library.Do(func(h *netlink.Handle) error { return h.QdiscDel(clsact(uint32(l.Index))) })
		if nlsock.IsErrno(err, unix.ENOENT, unix.EINVAL) {
			return nil
		}
		return err
	case l.Kind != dataplane.Veth || !b.ours(l):
		return fmt.Errorf("frames can be wrapped only on a veth that we created, and %s is none", name)
	}
	peer, err := getLink(b.writer, b.links.name(l.lower))
	if err == nil {
		err = b.sendFinishedFrames(peer.Name)
	}
	if err != nil {
		return err
	}
	return attachProgram(b.library, uint32(l.Index), f)
}

// sendFinishedFrames turns a link's offloads off. Once a frame is wrapped, the
// kernel can neither cut it into segments nor find its checksum.
func (b *Backend) sendFinishedFrames(link string) error {
	err := b.onLink(link, func(h *netlink.Handle, l netlink.Link) error { return h.LinkSetGSOMaxSegs(l, 1) })
	if err != nil {
		return err
	}
	setting := struct{ command, on uint32 }{command: unix.ETHTOOL_STXCSUM}
	request := struct {
		name [unix.IFNAMSIZ]byte
		data unsafe.Pointer
		_    [24]byte // the rest of struct ifreq
	}{data: unsafe.Pointer(&setting)}
	copy(request.name[:], link)
	// Any socket of the namespace serves for this call.
	fd := uintptr(b.writer.FD())
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, fd, unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request)))
	if errno != 0 {
		return fmt.Errorf("turning off checksum offload on %s: %w", link, errno)
	}
	return nil
}

// readFrameEncap returns the probe if that is what a link holds, and otherwise
// dataplane.Opaque or nothing.
func (b *Backend) readFrameEncap(c *conn, probe dataplane.Entry) (dataplane.Held, error) {
	name, _ := probe.Key().FrameEncap()
	l, err := getLink(c, name)
	if errors.Is(err, dataplane.ErrAbsent) || err == nil && !b.ours(l) {
		return dataplane.Held{}, nil
	}
	var program string
	if err == nil {
		program, err = b.attachedProgram(uint32(l.Index))
	}
	if err != nil || program == "" {
		return dataplane.Held{}, err
	}
	if f, ok := probe.(dataplane.FrameEncap); ok && program == bpf.Name(f) {
		return dataplane.Held{Entry: f}, nil
	}
	return dataplane.Held{Entry: dataplane.Opaque{At: probe.Key(), Description: "program " + program}}, nil
}

func (b *Backend) ownedFrameEncaps(c *conn) (owned []dataplane.Entry, err error) {
	links, err := dumpLinks(c)
	for _, l := range links {
		if l.Kind != dataplane.Veth || !b.ours(l) {
			continue
		}
		held, err := b.readFrameEncap(c, dataplane.FrameEncap{Link: l.Name})
		if err != nil {
			return nil, err
		}
		if held.Entry != nil {
			owned = append(owned, held.Entry)
		}
	}
	return owned, err
}

// frames loads a program that wraps frames. In a scratch namespace it attaches it too.
func (p *prober) frames(scratch bool) {
	addr := netip.MustParseAddr("2001:db8::1")
	f := dataplane.FrameEncap{Source: addr, Lists: []dataplane.FrameList{{Segments: []netip.Addr{addr}}}}
	program, err := bpf.Load(f)
	if err == nil {
		err = program.Close()
		if err == nil && scratch {
			err = attachProgram(p.library, loIndex, f)
		}
	}
	if err != nil {
		p.lacks(dataplane.FeatureFrameEncap, fmt.Sprintf("%s (%v)", remedyFrames, err))
	}
}
