package kernel

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"unsafe"

	"github.com/cilium/ebpf"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
)

const remedyFrames = "it needs the modules sch_ingress and cls_bpf (CONFIG_NET_SCH_INGRESS, " +
	"CONFIG_NET_CLS_BPF), and the capability CAP_BPF"

// From linux/pkt_sched.h and linux/pkt_cls.h.
const (
	tcKind       = 1
	tcOptions    = 2
	tcHeaderLen  = 20
	clsactHandle = 0xffff0000
	clsactParent = 0xfffffff1
	ingressHook  = 0xfffffff2
	bpfFD        = 6
	bpfName      = 7
	bpfFlags     = 8
	directAction = 1
)

// tcHeader returns a struct tcmsg.
func tcHeader(index, handle, parent, info uint32) []byte {
	header := make([]byte, 4, tcHeaderLen)
	for _, v := range []uint32{index, handle, parent, info} {
		header = binary.NativeEndian.AppendUint32(header, v)
	}
	return header
}

// programName identifies a FrameEncap in the kernel, which cannot give a program
// back in a form that could be compared.
func programName(f dataplane.FrameEncap) string {
	return fmt.Sprintf("srconfd:%.16x", sha256.Sum256([]byte(f.String())))
}

func loadWrap(f dataplane.FrameEncap) (*ebpf.Program, error) {
	program, err := ebpf.NewProgram(&ebpf.ProgramSpec{
		Name: "srconfd_l2", Type: ebpf.SchedCLS, Instructions: wrapProgram(f),
	})
	if err != nil {
		return nil, fmt.Errorf("loading the program that wraps frames: %w", err)
	}
	return program, nil
}

// attachWrap makes f's program the ingress filter of a link, in one step if there is one already.
func attachWrap(c *conn, index uint32, f dataplane.FrameEncap) error {
	program, err := loadWrap(f)
	if err != nil {
		return err
	}
	defer func() { _ = program.Close() }() // the filter keeps it alive

	qdisc := newRequest(unix.RTM_NEWQDISC, unix.NLM_F_CREATE|unix.NLM_F_EXCL,
		tcHeader(index, clsactHandle, clsactParent, 0))
	qdisc.string(tcKind, "clsact")
	if err := c.do(qdisc); err != nil && !errors.Is(err, unix.EEXIST) {
		return err
	}
	const handle, priority = 1, 1
	everyProtocol := uint32(binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL)))
	filter := newRequest(unix.RTM_NEWTFILTER, unix.NLM_F_CREATE|unix.NLM_F_REPLACE,
		tcHeader(index, handle, ingressHook, priority<<16|everyProtocol))
	filter.string(tcKind, "bpf")
	options := filter.nest(tcOptions)
	filter.u32(bpfFD, uint32(program.FD()))
	filter.string(bpfName, programName(f))
	filter.u32(bpfFlags, directAction)
	filter.close(options)
	return c.do(filter)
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
		err := b.writer.do(newRequest(unix.RTM_DELQDISC, 0, tcHeader(uint32(l.Index), 0, clsactParent, 0)))
		if isErrno(err, unix.ENOENT, unix.EINVAL) {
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
	return attachWrap(b.writer, uint32(l.Index), f)
}

// sendFinishedFrames turns a link's offloads off. Once a frame is wrapped, the
// kernel can neither cut it into segments nor find its checksum.
func (b *Backend) sendFinishedFrames(link string) error {
	if err := b.setLink(link, 0, 0, func(r *builder) { r.u32(unix.IFLA_GSO_MAX_SEGS, 1) }); err != nil {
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
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(b.writer.fd),
		unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request))); errno != 0 {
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
	var programs []string
	if err == nil {
		programs, err = collect(c, newRequest(unix.RTM_GETTFILTER, unix.NLM_F_DUMP,
			tcHeader(uint32(l.Index), 0, ingressHook, 0)), func(body value) (string, bool) {
			program := body.skip(tcHeaderLen).find(tcOptions).find(bpfName).string()
			return program, program != ""
		})
	}
	if err != nil || len(programs) == 0 {
		return dataplane.Held{}, err
	}
	if f, ok := probe.(dataplane.FrameEncap); ok && programs[0] == programName(f) {
		return dataplane.Held{Entry: f}, nil
	}
	return dataplane.Held{Entry: dataplane.Opaque{At: probe.Key(), Description: "program " + programs[0]}}, nil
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
	program, err := loadWrap(f)
	if err == nil {
		err = program.Close()
		if err == nil && scratch {
			err = attachWrap(p.conn, loIndex, f)
		}
	}
	if err != nil {
		p.lacks(dataplane.FeatureFrameEncap, fmt.Sprintf("%s (%v)", remedyFrames, err))
	}
}
