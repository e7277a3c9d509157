"""Commit a file with ncclient: commit.py HOST PORT USER KEYFILE FILE"""

import sys
from pathlib import Path

from ncclient import manager

host, port, user, key, file = sys.argv[1:]
config = Path(file).read_text(encoding="utf-8")

with manager.connect(host=host, port=port, username=user, key_filename=key) as router:
    with router.locked("candidate"):
        router.edit_config(f"<config>{config}</config>", target="candidate")
        router.commit(confirmed=True, timeout="60")
        print(router.get(filter=("xpath", "//label-blocks | //local-sids")).data_xml)
        router.commit()
