# The three routers of ../three-routers, as containers. See docs/getting-started/install.md.
name: srconfd

topology:
  defaults:
    kind: linux
    image: srconfd
    cmd: serve --init-config /config.xml --init-user admin:/admin.pub
  nodes:
    r1:
      binds:
        - ../three-routers/r1.xml:/config.xml:ro
        - admin.pub:/admin.pub:ro
    r2:
      binds:
        - ../three-routers/r2.xml:/config.xml:ro
        - admin.pub:/admin.pub:ro
    r3:
      binds:
        - ../three-routers/r3.xml:/config.xml:ro
        - admin.pub:/admin.pub:ro
  links:
    - endpoints: ["r1:to-r2", "r2:to-r1"]
    - endpoints: ["r2:to-r3", "r3:to-r2"]
