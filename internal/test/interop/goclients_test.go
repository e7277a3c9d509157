package interop_test

import (
	"errors"
	"net/netip"
	"strings"
	"testing"

	"github.com/Juniper/go-netconf/netconf"
	scrapli "github.com/scrapli/scrapligo/driver/netconf"
	"github.com/scrapli/scrapligo/driver/opoptions"
	"github.com/scrapli/scrapligo/driver/options"
	"github.com/scrapli/scrapligo/response"
)

// awkward is larger than any client's read, and holds what looks like framing.
func awkward() string { return strings.Repeat("é\n##\n\n#12\n]]&gt;]]&gt;", 2000) + "the end" }

func colliding(config string) string {
	return strings.Replace(config, "<start-sid>1<", "<start-sid>307<", 1)
}

func TestScrapligo(t *testing.T) {
	t.Parallel()
	for _, version := range []string{scrapli.V1Dot0, scrapli.V1Dot1} {
		t.Run(version, func(t *testing.T) {
			t.Parallel()
			testScrapligo(t, version)
		})
	}
}

func testScrapligo(t *testing.T, version string) {
	t.Helper()
	r := newRouter(t)
	address := netip.MustParseAddrPort(r.Address)
	host := address.Addr().String()
	port := int(address.Port())
	keyFile := r.path("key")
	knownHosts := r.path("known_hosts")
	driver, err := scrapli.NewDriver(host,
		options.WithPort(port),
		options.WithTransportType("standard"),
		options.WithAuthUsername("admin"),
		options.WithAuthPrivateKey(keyFile, ""),
		options.WithSSHKnownHostsFile(knownHosts),
	)
	check(t, err)
	driver.PreferredVersion = version
	check(t, driver.Open())
	defer driver.Close()
	if driver.SessionID() == 0 || driver.SelectedVersion != version {
		t.Errorf("session %d speaks %s", driver.SessionID(), driver.SelectedVersion)
	}
	accepted := func(reply *response.NetconfResponse, err error) string {
		t.Helper()
		check(t, err)
		check(t, reply.Failed)
		return reply.Result
	}

	config := readFile(t, "examples/sr-mpls.xml")
	accepted(driver.Lock("candidate"))
	accepted(driver.EditConfig("candidate", "<config>"+config+interfaceXML("e0", awkward())+"</config>"))
	accepted(driver.Validate("candidate"))
	accepted(driver.Commit(opoptions.WithCommitConfirmed(), opoptions.WithCommitConfirmTimeout(600)))
	accepted(driver.Commit())
	wantText(t, accepted(driver.GetConfig("running")), "ldp-edge", "the end")
	wantText(t, accepted(driver.Get("/rt:routing//sid-db", opoptions.WithFilterType("xpath"))), "192.0.2.1/32")

	accepted(driver.EditConfig("candidate", "<config>"+colliding(config)+"</config>"))
	reply, err := driver.Commit()
	check(t, err)
	if reply.Failed == nil {
		t.Error("a refusal counts as a success")
	}
	wantText(t, strings.Join(reply.ErrorMessages, "\n"), "16307")
	accepted(driver.Discard())
	accepted(driver.Unlock("candidate"))
}

func TestGoNetconf(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	address, sshConfig, config := r.Address, r.sshConfig(), readFile(t, "examples/sr-mpls.xml")
	session, err := netconf.DialSSH(address, sshConfig)
	check(t, err)
	defer session.Close()
	commit := func(config string) error {
		for _, method := range []netconf.RPCMethod{
			netconf.MethodLock("candidate"),
			netconf.MethodEditConfig("candidate", config),
			netconf.RawMethod("<commit/>"),
			netconf.MethodUnlock("candidate"),
		} {
			if _, err := session.Exec(method); err != nil {
				return err
			}
		}
		return nil
	}
	check(t, commit(config+interfaceXML("e0", strings.ReplaceAll(awkward(), "\n#", "\n&#35;"))))

	// This client cannot join chunks, and would leave their headers in the text.
	reply, err := session.Exec(netconf.MethodGetConfig("running"))
	check(t, err)
	wantText(t, r.call(t, "<get-config><source><running/></source></get-config>"),
		strings.TrimSpace(reply.Data), "the end")
	wantText(t, reply.Data, "ldp-edge", "the end")

	refusal, ok := errors.AsType[*netconf.RPCError](commit(colliding(config)))
	if !ok {
		t.Fatal("a label collision was not refused")
	}
	wantText(t, refusal.Error(), "16307", "192.0.2.1/32")
}
