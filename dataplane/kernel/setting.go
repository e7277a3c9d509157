package kernel

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
)

// From linux/seg6_genl.h.
const (
	seg6SetSource = 3
	seg6GetSource = 4
	seg6AttrDst   = 1
)

// Sysctl implements dataplane.Reader.
func (b *Backend) Sysctl(path string) (v int, err error) {
	if err := (dataplane.Sysctl{Path: path}).Validate(); err != nil {
		return 0, err
	}
	err = b.namespace.run(func() error {
		text, err := b.readFile("/proc/sys/" + path)
		if err == nil {
			v, err = strconv.Atoi(strings.TrimSpace(string(text)))
		}
		return err
	})
	if errors.Is(err, fs.ErrNotExist) {
		return 0, dataplane.ErrAbsent
	}
	return v, err
}

func (b *Backend) setSysctl(path string, v int) error {
	err := b.namespace.run(func() error {
		file, err := os.OpenFile("/proc/sys/"+path, os.O_WRONLY, 0) //nolint:gosec // entries are valid
		if err != nil {
			return err
		}
		_, err = file.WriteString(strconv.Itoa(v))
		return errors.Join(err, file.Close())
	})
	if errors.Is(err, unix.EROFS) || errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("%w: set it to %d from outside, or make /proc/sys/net writable", err, v)
	}
	return err
}

// seg6Request starts a request to the generic netlink family of SRv6.
func (b *Backend) seg6Request(command uint8) (*builder, error) {
	request := newRequest(unix.GENL_ID_CTRL, 0, []byte{unix.CTRL_CMD_GETFAMILY, 1, 0, 0})
	request.string(unix.CTRL_ATTR_FAMILY_NAME, "SEG6")
	var id uint16
	err := b.generic.query(request, func(body value) {
		id = body.skip(unix.GENL_HDRLEN).find(unix.CTRL_ATTR_FAMILY_ID).u16()
	})
	if err != nil {
		return nil, fmt.Errorf("finding the kernel's SRv6 settings: %w", err)
	}
	return newRequest(id, 0, []byte{command, 1, 0, 0}), nil
}

// getSetting reads a Sysctl or the TunnelSource. It is nil if there is none.
func (b *Backend) getSetting(probe dataplane.Entry) (dataplane.Entry, error) {
	if sysctl, ok := probe.(dataplane.Sysctl); ok {
		v, err := b.Sysctl(sysctl.Path)
		if errors.Is(err, dataplane.ErrAbsent) {
			return nil, nil
		}
		return dataplane.Sysctl{Path: sysctl.Path, Value: v}, err
	}
	request, err := b.seg6Request(seg6GetSource)
	if err != nil {
		return nil, err
	}
	var source dataplane.TunnelSource
	err = b.generic.query(request, func(body value) {
		source.Addr = body.skip(unix.GENL_HDRLEN).find(seg6AttrDst).addr()
	})
	return source, err
}

func (b *Backend) putSetting(e dataplane.Entry) error {
	switch e := e.(type) {
	case dataplane.Sysctl:
		return b.setSysctl(e.Path, e.Value)
	case dataplane.TunnelSource:
		request, err := b.seg6Request(seg6SetSource)
		if err != nil {
			return err
		}
		request.addr(seg6AttrDst, e.Addr)
		return b.generic.do(request)
	}
	return fmt.Errorf("%s is not a setting", e.Key())
}

func (b *Backend) readSetting(probe dataplane.Entry) (dataplane.Held, error) {
	b.settings.mu.Lock()
	defer b.settings.mu.Unlock()
	e, err := b.getSetting(probe)
	if err != nil || e == nil {
		return dataplane.Held{}, err
	}
	// Whoever reads it, the reconciler must hear of a change that the poll will not see.
	if w := b.watcher.Load(); b.settings.note(e) && w != nil {
		w.feed.Touched(e.Key())
	}
	return dataplane.Held{Entry: e}, nil
}

func (b *Backend) writeSetting(e dataplane.Entry) error {
	b.settings.mu.Lock()
	defer b.settings.mu.Unlock()
	if err := b.putSetting(e); err != nil {
		return err
	}
	if sysctl, ok := e.(dataplane.Sysctl); ok {
		e = dataplane.Sysctl{Path: sysctl.Path, Value: sysctl.Value}
	}
	b.settings.note(e)
	return nil
}
