<!-- Written for draft-ietf-spring-srv6-yang. -->
<routing xmlns="urn:ietf:params:xml:ns:yang:ietf-routing">
  <segment-routing xmlns="urn:ietf:params:xml:ns:yang:ietf-segment-routing">
    <srv6 xmlns="urn:ietf:params:xml:ns:yang:ietf-srv6-base"
          xmlns:t="urn:ietf:params:xml:ns:yang:ietf-srv6-types">
      <enable>true</enable>
      <encapsulation>
        <source-address>2001:db8:a:1::1</source-address>
      </encapsulation>
      <locators>
        <locator>
          <name>main</name>
          <enable>true</enable>
          <format>t:srv6-sid-fmt-uc-1</format>
          <prefix>
            <address>2001:db8:a:1::</address>
            <length>64</length>
          </prefix>
          <node-sid-auto-allocation>
            <disable>true</disable>
          </node-sid-auto-allocation>
          <static xmlns="urn:ietf:params:xml:ns:yang:ietf-srv6-static">
            <sids>
              <sid>
                <function>1</function>
                <end-behavior-type>t:End_PSP_USD</end-behavior-type>
              </sid>
              <sid>
                <function>256</function>
                <end-behavior-type>t:End.DT6</end-behavior-type>
                <end-dt6>
                  <lookup-table-ipv6>100</lookup-table-ipv6>
                </end-dt6>
              </sid>
            </sids>
          </static>
        </locator>
        <locator>
          <name>micro</name>
          <enable>true</enable>
          <format>t:srv6-sid-fmt-cnext-4816</format>
          <prefix>
            <address>2001:db8:b:1::</address>
            <length>64</length>
          </prefix>
          <static xmlns="urn:ietf:params:xml:ns:yang:ietf-srv6-static">
            <sids>
              <sid>
                <function>57344</function>
                <end-behavior-type>t:End.DT6.NEXT-CSID</end-behavior-type>
              </sid>
            </sids>
          </static>
        </locator>
      </locators>
    </srv6>
  </segment-routing>
</routing>
