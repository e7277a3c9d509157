package main

import (
	"errors"
	"fmt"
	"os"
	"runtime/pprof"

	"github.com/srconfd/srconfd/internal/cli"
)

const profiledCommand = "profiled-srconfd"

// runProfiled is srconfd, except that it leaves STEM.cpu and STEM.allocs for go tool pprof.
func runProfiled(stem string, args []string) error {
	cpu, err := os.Create(stem + ".cpu")
	if err != nil {
		return err
	}
	defer cpu.Close()
	allocs, err := os.Create(stem + ".allocs")
	if err != nil {
		return err
	}
	defer allocs.Close()
	if err := pprof.StartCPUProfile(cpu); err != nil {
		return err
	}
	if status := cli.Main(args, cli.Options{}); status != 0 {
		err = fmt.Errorf("exit status %d", status)
	}
	pprof.StopCPUProfile()
	return errors.Join(err, pprof.Lookup("allocs").WriteTo(allocs, 0))
}
