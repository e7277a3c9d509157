<!-- r2, a transit router: uN fc00:0:2::. -->
<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"
            xmlns:ift="urn:ietf:params:xml:ns:yang:iana-if-type">
  <interface>
    <name>to-r1</name>
    <type>ift:ethernetCsmacd</type>
    <ipv6 xmlns="urn:ietf:params:xml:ns:yang:ietf-ip">
      <address><ip>2001:db8:12::2</ip><prefix-length>64</prefix-length></address>
    </ipv6>
  </interface>
  <interface>
    <name>to-r3</name>
    <type>ift:ethernetCsmacd</type>
    <ipv6 xmlns="urn:ietf:params:xml:ns:yang:ietf-ip">
      <address><ip>2001:db8:23::2</ip><prefix-length>64</prefix-length></address>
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
            <destination-prefix>fc00:0:1::/48</destination-prefix>
            <next-hop><next-hop-address>2001:db8:12::1</next-hop-address></next-hop>
          </route>
          <route>
            <destination-prefix>fc00:0:3::/48</destination-prefix>
            <next-hop><next-hop-address>2001:db8:23::3</next-hop-address></next-hop>
          </route>
          <!-- ICMP about an encapsulated packet goes to the source-address of its head end. -->
          <route>
            <destination-prefix>2001:db8::1/128</destination-prefix>
            <next-hop><next-hop-address>2001:db8:12::1</next-hop-address></next-hop>
          </route>
          <route>
            <destination-prefix>2001:db8::4/128</destination-prefix>
            <next-hop><next-hop-address>2001:db8:23::3</next-hop-address></next-hop>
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
        <prefix><address>fc00:0:2::</address><length>48</length></prefix>
        <micro-sid xmlns="urn:srconfd:srv6"/>
      </locator>
    </locators>
  </srv6>
</routing>
