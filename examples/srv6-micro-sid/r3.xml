<!-- r3, a transit router: uN fc00:0:3:: and, towards r4, uA fc00:0:3:e004::. -->
<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"
            xmlns:ift="urn:ietf:params:xml:ns:yang:iana-if-type">
  <interface>
    <name>to-r2</name>
    <type>ift:ethernetCsmacd</type>
    <ipv6 xmlns="urn:ietf:params:xml:ns:yang:ietf-ip">
      <address><ip>2001:db8:23::3</ip><prefix-length>64</prefix-length></address>
    </ipv6>
  </interface>
  <interface>
    <name>to-r4</name>
    <type>ift:ethernetCsmacd</type>
    <ipv6 xmlns="urn:ietf:params:xml:ns:yang:ietf-ip">
      <address><ip>2001:db8:34::3</ip><prefix-length>64</prefix-length></address>
    </ipv6>
  </interface>
</interfaces>
<routing xmlns="urn:ietf:params:xml:ns:yang:ietf-routing">
  <control-plane-protocols>
    <control-plane-protocol>
      <type>static</type>
      <name>core</name>
      <static-routes>
        <ipv6 xmlns="urn:ietf:params:xml:ns:yang:ietf-ipv6-unicast-routing">
          <route>
            <destination-prefix>fc00:0:2::/48</destination-prefix>
            <next-hop><next-hop-address>2001:db8:23::2</next-hop-address></next-hop>
          </route>
          <!-- ICMP about an encapsulated packet goes to the source-address of its head end. -->
          <route>
            <destination-prefix>2001:db8::1/128</destination-prefix>
            <next-hop><next-hop-address>2001:db8:23::2</next-hop-address></next-hop>
          </route>
          <route>
            <destination-prefix>2001:db8::4/128</destination-prefix>
            <next-hop><next-hop-address>2001:db8:34::4</next-hop-address></next-hop>
          </route>
        </ipv6>
      </static-routes>
    </control-plane-protocol>
  </control-plane-protocols>
  <srv6 xmlns="urn:ietf:params:xml:ns:yang:ietf-srv6-base">
    <enable>true</enable>
    <locators>
      <locator>
        <name>main</name>
        <enable>true</enable>
        <prefix><address>fc00:0:3::</address><length>48</length></prefix>
        <micro-sid xmlns="urn:srconfd:srv6"/>
        <static xmlns="urn:ietf:params:xml:ns:yang:ietf-srv6-static"
                xmlns:t="urn:ietf:params:xml:ns:yang:ietf-srv6-types">
          <local-sids>
            <sid>
              <function>57348</function>
              <end-behavior-type>t:End.X</end-behavior-type>
              <end-x>
                <paths>
                  <path><path-index>1</path-index><interface>to-r4</interface><next-hop>2001:db8:34::4</next-hop></path>
                </paths>
              </end-x>
            </sid>
          </local-sids>
        </static>
      </locator>
    </locators>
  </srv6>
</routing>
