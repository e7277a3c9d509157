<!-- p1, a core router that knows no customer, with locator 2001:db8:a:3::/64. -->
<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"
            xmlns:ift="urn:ietf:params:xml:ns:yang:iana-if-type">
  <interface>
    <name>lo</name>
    <type>ift:softwareLoopback</type>
    <ipv6 xmlns="urn:ietf:params:xml:ns:yang:ietf-ip">
      <address><ip>2001:db8::3</ip><prefix-length>128</prefix-length></address>
    </ipv6>
  </interface>
  <interface>
    <name>to-pe1</name>
    <type>ift:ethernetCsmacd</type>
    <ipv6 xmlns="urn:ietf:params:xml:ns:yang:ietf-ip">
      <forwarding>true</forwarding>
      <mtu>1600</mtu>
      <address><ip>2001:db8:13::3</ip><prefix-length>64</prefix-length></address>
    </ipv6>
  </interface>
  <interface>
    <name>to-pe2</name>
    <type>ift:ethernetCsmacd</type>
    <ipv6 xmlns="urn:ietf:params:xml:ns:yang:ietf-ip">
      <forwarding>true</forwarding>
      <mtu>1600</mtu>
      <address><ip>2001:db8:23::3</ip><prefix-length>64</prefix-length></address>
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
            <destination-prefix>2001:db8:a:1::/64</destination-prefix>
            <next-hop><next-hop-address>2001:db8:13::1</next-hop-address></next-hop>
          </route>
          <route>
            <destination-prefix>2001:db8:a:2::/64</destination-prefix>
            <next-hop><next-hop-address>2001:db8:23::2</next-hop-address></next-hop>
          </route>
          <!-- ICMP about an encapsulated packet goes to the source-address of its head end. -->
          <route>
            <destination-prefix>2001:db8::1/128</destination-prefix>
            <next-hop><next-hop-address>2001:db8:13::1</next-hop-address></next-hop>
          </route>
          <route>
            <destination-prefix>2001:db8::2/128</destination-prefix>
            <next-hop><next-hop-address>2001:db8:23::2</next-hop-address></next-hop>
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
        <prefix><address>2001:db8:a:3::</address><length>64</length></prefix>
        <static xmlns="urn:ietf:params:xml:ns:yang:ietf-srv6-static"
                xmlns:t="urn:ietf:params:xml:ns:yang:ietf-srv6-types">
          <local-sids>
            <sid>
              <function>1</function>
              <end-behavior-type>t:End</end-behavior-type>
              <end/>
            </sid>
          </local-sids>
        </static>
      </locator>
    </locators>
  </srv6>
</routing>
