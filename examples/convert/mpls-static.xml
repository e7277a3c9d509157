<!-- Written for draft-ietf-mpls-static-yang. The neighbour is the other end of e2's /30. -->
<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"
            xmlns:ianaift="urn:ietf:params:xml:ns:yang:iana-if-type">
  <interface>
    <name>e2</name>
    <type>ianaift:ethernetCsmacd</type>
    <ipv4 xmlns="urn:ietf:params:xml:ns:yang:ietf-ip">
      <forwarding>true</forwarding>
      <address>
        <ip>10.2.0.1</ip>
        <prefix-length>30</prefix-length>
      </address>
    </ipv4>
  </interface>
</interfaces>
<routing xmlns="urn:ietf:params:xml:ns:yang:ietf-routing">
  <mpls xmlns="urn:ietf:params:xml:ns:yang:ietf-mpls">
    <static-lsps xmlns="urn:ietf:params:xml:ns:yang:ietf-mpls-static">
      <static-lsp>
        <name>ingress</name>
        <operation>impose-and-forward</operation>
        <in-segment><fec><ip-prefix>198.51.100.0/24</ip-prefix></fec></in-segment>
        <out-segment>
          <nhlfe-single>
            <mpls-label-stack><entry><id>1</id><label>300</label></entry></mpls-label-stack>
            <outgoing-interface>e2</outgoing-interface>
          </nhlfe-single>
        </out-segment>
      </static-lsp>
      <static-lsp>
        <name>transit</name>
        <operation>pop-impose-and-forward</operation>
        <in-segment><fec><incoming-label>100</incoming-label></fec></in-segment>
        <out-segment>
          <nhlfe-single>
            <mpls-label-stack>
              <entry><id>2</id><label>202</label></entry>
              <entry><id>1</id><label>201</label></entry>
            </mpls-label-stack>
            <outgoing-interface>e2</outgoing-interface>
          </nhlfe-single>
        </out-segment>
      </static-lsp>
      <static-lsp>
        <name>egress</name>
        <operation>pop-and-lookup</operation>
        <in-segment><fec><incoming-label>101</incoming-label></fec></in-segment>
      </static-lsp>
    </static-lsps>
  </mpls>
</routing>
