"""What the ncclient scripts share. They run inside a scenario, against its current router."""

import os

from lxml import etree
from ncclient import manager
from ncclient.operations import RPCError


def connect(**overrides):
    with open(os.environ["KNOWN_HOSTS"]) as known:
        host_key = known.read().split()[2]
    options = dict(host="127.0.0.1", port=os.environ["PORT"], username="admin", key_filename=os.environ["KEY"],
                   hostkey_b64=host_key, timeout=120)
    return manager.connect(**options | overrides)


def children(element):
    return "".join(etree.tostring(child, encoding="unicode") for child in element)


def commit_id(router):
    return int(router.get(filter=("xpath", "/system/commit-id")).data_ele.findtext(".//{*}commit-id"))


def refusal(call, *args, **kwargs):
    try:
        call(*args, **kwargs)
    except RPCError as error:
        return error
    raise AssertionError("the request was accepted")
