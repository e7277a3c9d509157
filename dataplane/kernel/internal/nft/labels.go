package nft

import (
	"cmp"
	"slices"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

// transactionLabels keeps a transaction within a socket's default buffer.
const transactionLabels = 2048

// CountsLabels reports whether labels have counters, as they do while there is a port.
func (t *Traffic) CountsLabels() bool { return len(t.ports) > 0 }

// TakeLabelsDue reports whether all our labels should be passed to AddLabels, and forgets that they should.
func (t *Traffic) TakeLabelsDue() bool {
	due := t.labelsDue && t.CountsLabels()
	t.labelsDue = false
	return due
}

// AddLabels gives counters to the labels that have none. After an error, t is out of date.
func (m *Meter) AddLabels(t *Traffic, labels []uint32) error {
	now := stamp()
	for some := range slices.Chunk(labels, transactionLabels) {
		c := m.change(t)
		elements := make([]element, len(some))
		for i, label := range some {
			elements[i] = element{key: labelKey(label), comment: now}
			c.drop(setWithdrawn, elements[i].key)
			t.withdrawn.Delete(elements[i].key)
		}
		c.body.elements(unix.NFT_MSG_NEWSETELEM, setLabels, elements...)
		if err := c.commit(); err != nil {
			return err
		}
	}
	return nil
}

// WithdrawLabels notes that labels have no route, and deletes the counters of those
// that have had none for longest. After an error, t is out of date.
func (m *Meter) WithdrawLabels(t *Traffic, labels []uint32) error {
	now := stamp()
	for some := range slices.Chunk(labels, transactionLabels/2) {
		c := m.change(t)
		for _, label := range some {
			c.put(setWithdrawn, element{key: labelKey(label), comment: now})
			t.withdrawn.Add(labelKey(label))
		}
		var oldest []element
		for _, key := range t.withdrawn.Trim(dataplane.MaxWithdrawnLabels) {
			c.drop(setWithdrawn, key)
			oldest = append(oldest, element{key: key})
		}
		// Deleting one that is missing would fail the transaction.
		c.body.elements(unix.NFT_MSG_NEWSETELEM, setLabels, oldest...)
		c.body.elements(unix.NFT_MSG_DELSETELEM, setLabels, oldest...)
		if err := c.commit(); err != nil {
			return err
		}
	}
	return nil
}

func (m *Meter) labelCounters(label uint32) (dataplane.Counters, error) {
	key := nlsock.Nested(unix.NFTA_SET_ELEM_KEY, nl.NewRtAttr(unix.NFTA_DATA_VALUE, []byte(labelKey(label))))
	replies, err := m.list(m.reader, m.request(netdev, unix.NFT_MSG_GETSETELEM, 0,
		nlsock.Text(unix.NFTA_SET_ELEM_LIST_SET, setLabels.name()),
		nlsock.Nested(unix.NFTA_SET_ELEM_LIST_ELEMENTS, nlsock.Nested(unix.NFTA_LIST_ELEM, key))))
	if len(replies) == 0 || label > dataplane.MaxLabel {
		return dataplane.Counters{}, cmp.Or(err, dataplane.ErrAbsent)
	}
	attrs := replies[0].Find(unix.NFTA_SET_ELEM_LIST_ELEMENTS).Find(unix.NFTA_LIST_ELEM)
	counters := parseCounter(attrs.Find(unix.NFTA_SET_ELEM_EXPR).Find(unix.NFTA_EXPR_DATA))
	counters.Since = parseStamp(parseElement(attrs).comment)
	return counters, nil
}
