"""Has the plain FRR r2 of examples/isis-ring cause each of RFC 9020's notifications, and receives them."""

import socket
import sys
import time
from datetime import datetime

from router import connect

isisd = socket.socket(socket.AF_UNIX)
isisd.connect(sys.argv[1] + "/isisd.vty")


def vty(*commands):
    for command in commands:
        isisd.sendall(command.encode() + b"\0")
        reply = b""
        while reply[-4:-1] != b"\0\0\0":
            more = isisd.recv(4096)
            assert more, "isisd hung up"
            reply += more
        if reply[-1] != 0:
            return False
    return True


def expect(name, **leaves):
    while True:
        notification = router.take_notification(timeout=170)
        assert notification is not None, f"no {name}"
        event = notification.notification_ele.find("{urn:ietf:params:xml:ns:yang:ietf-segment-routing-mpls}*")
        # Out-of-range SIDs are reported again if a poll falls while segment routing is off.
        repeated = event is not None and "collision" in name and event.tag.endswith("index-out-of-range")
        if event is not None and not repeated:
            break
    assert event.tag.endswith("}" + name), notification.notification_xml
    for leaf, values in leaves.items():
        found = [e.text for e in event.iter("{*}" + leaf.replace("_", "-"))]
        assert found == values.split(), notification.notification_xml
    print("received", name)
    return datetime.fromisoformat(notification.notification_ele.findtext("{*}eventTime"))


router = connect()
router.create_subscription()
assert vty("enable", "configure terminal", "router isis core")

# Two in r2's larger SRGB, of which the second has to wait its turn.
assert vty("segment-routing prefix 10.0.12.0/24 index 8000")
first = expect("segment-routing-index-out-of-range", received_target="10.0.12.0/24", received_index="8000", routing_protocol="core")
assert vty("segment-routing prefix 10.0.23.0/24 index 9000")
second = expect("segment-routing-index-out-of-range", received_target="10.0.23.0/24", received_index="9000")
assert (second - first).total_seconds() >= 4.99, (first, second)

# FRR refuses an index that it has seen elsewhere, but forgets them while segment routing is off.
assert vty("no segment-routing on")
deadline = time.monotonic() + 170
while not vty("segment-routing prefix 192.0.2.2/32 index 1"):
    assert time.monotonic() < deadline
    time.sleep(0.2)
assert vty("segment-routing on")
expect("segment-routing-global-sid-collision", index="1", received_target="192.0.2.2/32", new_sid_rtr_id="0000.0000.0002",
       original_target="192.0.2.1/32", original_sid_rtr_id="0000.0000.0001", routing_protocol="core")

assert vty("no segment-routing on", "no segment-routing prefix 192.0.2.2/32", "segment-routing global-block 20000 29999", "segment-routing on")
expect("segment-routing-srgb-collision", lower_bound="16000 20000", upper_bound="23999 29999",
       originating_rtr_id="0000.0000.0001 0000.0000.0002", routing_protocol="core core")
