package datastore

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"
)

const victimDir = "DATASTORE_TEST_VICTIM"

// configOf returns running after a commit of the victim's. It is large enough that
// snapshots and pruning are under way much of the time.
func configOf(id uint64) string {
	return fmt.Sprintf("first=%d bulk=%s last=%d", id, strings.Repeat(strconv.FormatUint(id%10, 10), 70_000), id)
}

// commitUntilKilled prints the id of each commit once it is acknowledged.
func commitUntilKilled(t *testing.T, dir string) {
	t.Helper()
	r := &rig{t: t, dir: dir, sch: compile(t, testModule), options: Options{History: 3}}
	r.open()
	for range 10_000 {
		check(t, r.set(r.alice, Running, configOf(r.CommitID()+1)))
		fmt.Println(r.CommitID())
	}
}

func TestKillLosesNoAcknowledgedCommit(t *testing.T) {
	if dir := os.Getenv(victimDir); dir != "" {
		commitUntilKilled(t, dir)
		return
	}
	r, random := newRig(t, Options{}), rand.New(rand.NewPCG(3, 4))
	for range 25 {
		check(t, r.Close())
		victim := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		victim.Env = append(os.Environ(), victimDir+"="+r.dir)
		out, err := victim.StdoutPipe()
		check(t, err)
		check(t, victim.Start())
		var acknowledged uint64
		for lines, left := bufio.NewScanner(out), 1+random.IntN(15); lines.Scan(); {
			acknowledged, err = strconv.ParseUint(lines.Text(), 10, 64)
			check(t, err)
			left--
			if left == 0 {
				time.Sleep(time.Duration(random.IntN(3000)) * time.Microsecond)
				check(t, victim.Process.Kill())
			}
		}
		if err := victim.Wait(); err == nil {
			t.Fatal("the victim was not killed")
		}

		r.open()
		if id := r.CommitID(); id != acknowledged && id != acknowledged+1 {
			t.Fatalf("commit %d was acknowledged, and the store is at %d", acknowledged, id)
		}
		r.want(Running, configOf(r.CommitID()))
		if table, err := r.kernel.ledger.Load("t"); err != nil || string(table["config"]) != configOf(r.CommitID()) {
			t.Fatalf("the ledger is not from commit %d: %v", r.CommitID(), err)
		}
	}
}
