package router_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/srconfd/srconfd/dataplane/memory"
	"github.com/srconfd/srconfd/internal/cli"
	"github.com/srconfd/srconfd/internal/routing/router"
	"github.com/srconfd/srconfd/internal/test/scenario"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed of the random runs")
	seeds     = flag.Uint64("seeds", 3, "how many random runs to make")
)

const stepsPerRun = 80

func TestMain(m *testing.M) {
	scenario.Main(func(args []string, onMemory func(*memory.Backend)) int {
		return cli.Main(args, cli.Options{OnMemory: onMemory})
	})
	if err := router.SeedOracle(); err != nil {
		panic(err)
	}
	m.Run()
}

// TestKernelRandomRun puts a daemon through random edits, link events, foreign
// deletions and restarts. Its kernel must then equal that of a new router which
// is given the final configuration at once, and deleting that configuration
// must leave the kernel as it was found.
func TestKernelRandomRun(t *testing.T) {
	root := t.TempDir()
	dir := filepath.Join(root, "testdata", "kernel")
	if err := os.MkdirAll(dir, 0o755); err != nil {
		t.Fatal(err)
	}
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		err := os.WriteFile(filepath.Join(dir, fmt.Sprintf("seed-%d.txtar", seed)), []byte(randomScript(seed)), 0o600)
		if err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("SRCONFD_SHARD", "")
	scenario.Run(t, root, scenario.Kernel, false)
}

// vandalism is what other programs do to our entries.
var vandalism = []string{
	"ip route flush table all protocol 220",
	"ip -6 route flush table all protocol 220",
	"ip -M route flush",
	"ip -6 rule flush protocol 220",
	"nft flush ruleset",
	"ip link del red",
	"ip link del srconfd0",
	"ip address flush dev e0 scope global",
	"ip link set e1 nomaster",
	"ip link set e1 down",
}

func randomScript(seed uint64) string {
	random := rand.New(rand.NewPCG(seed, 0))
	var script strings.Builder
	say := func(format string, args ...any) { fmt.Fprintf(&script, format+"\n", args...) }
	plug := func(router, link string) { say("cable %s:%s far-%[1]s:%[2]s", router, link) }
	setCarrier := func(router, link, state string) { say("on far-%s ip link set %s %s", router, link, state) }
	recreated := map[string]bool{}
	links, carrier := []string{"e0", "e1"}, map[string]string{"e0": "up", "e1": "up"}

	for _, name := range []string{"r2", "r1"} {
		plug(name, "e0")
		plug(name, "e1")
	}
	say("on r1\neventually snapshot -lacks linkdown -save bare.txt\nserve")
	for _, xml := range router.BaseConfig() {
		say("apply '%s'", strings.ReplaceAll(xml, "'", "''"))
	}
	for range stepsPerRun {
		switch link, step := links[random.IntN(len(links))], random.IntN(40); {
		case step == 0:
			say("restart")
		case step == 1:
			say("crash\nmaybe %s\nrestart", vandalism[random.IntN(len(vandalism)-1)])
		case step == 2:
			say("maybe set /interfaces/interface[name=%s]/enabled true\nlink r1:%[1]s delete", link)
			plug("r1", link)
			carrier[link], recreated[link] = "up", true
		case step < 7:
			carrier[link] = []string{"up", "up", "down"}[random.IntN(3)]
			setCarrier("r1", link, carrier[link])
		case step < 11:
			say("maybe %s", vandalism[random.IntN(len(vandalism))])
		default:
			say("maybe apply '%s'", strings.ReplaceAll(router.RandomEdit(random.Int()), "'", "''"))
		}
	}

	// A backup carries the allocated numbers along with the configuration.
	say("srconfd backup r1.backup\nserve r2\nshutdown\nsrconfd restore r1.backup")
	for _, link := range links {
		setCarrier("r2", link, carrier[link])
	}
	say("restart\neventually snapshot -lacks tentative -save fresh.txt")
	say("on r1\neventually snapshot -cmp fresh.txt")

	say("apply -default-operation replace '<interfaces/>'")
	for _, link := range links {
		setCarrier("r1", link, "up")
		if recreated[link] { // the daemon may have found it before it came up
			say("ip link set %s up", link)
		}
	}
	say("eventually snapshot -cmp bare.txt")
	return script.String()
}
