package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

const (
	// linear is how many times the CPU time ten times the entries may take.
	linear = 15
	// benchmarksPatience bounds one run of a package's own benchmarks.
	benchmarksPatience = 25 * time.Minute
)

// namesFew lists the work that names the same few things at either size, and so must stay flat.
var namesFew = []string{"Refusal", "Explain", "FreedLabel"}

// A growth is the CPU time of one piece of work at a size, and at ten times that.
type growth struct {
	name string
	// samples holds milliseconds by size.
	samples map[int][]float64
}

// goBenchmarks runs a command that prints Go benchmark results, and returns those.
func goBenchmarks(program string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), benchmarksPatience)
	defer cancel()
	var output bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = io.MultiWriter(&output, os.Stderr), os.Stderr, time.Second
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) } // so that it stops its guest
	if err := cmd.Run(); err != nil {
		return "", fmt.Errorf("%s: %w", cmd, err)
	}
	return output.String(), nil
}

func (s *suite) growInMemory() error {
	for range s.rounds {
		output, err := goBenchmarks("go", "test", "-p", "1", "-run", "^$", "-bench", "^BenchmarkScale",
			"-benchtime", "1x", "./internal/routing/router", "./internal/mgmt/nacm")
		if err != nil {
			return err
		}
		s.addGrowths(output)
	}
	return nil
}

func (s *suite) growInKernel() error {
	output, err := goBenchmarks("scripts/kernel-test", "-bench",
		"^BenchmarkKernelScale", "-times", "1", "./internal/routing/router")
	s.addGrowths(output)
	return err
}

var (
	growthLine   = regexp.MustCompile(`(?m)^Benchmark(Kernel)?Scale(\S+)/N=(\d+)\S*\s+\d+\s(.*)$`)
	growthMetric = regexp.MustCompile(`([\d.]+) (?:(\w+)-)?ns/op`)
)

// addGrowths reads results named like BenchmarkScaleWORK/N=SIZE. One with several
// phases has a metric PHASE-ns/op for each.
func (s *suite) addGrowths(output string) {
	for _, line := range growthLine.FindAllStringSubmatch(output, -1) {
		inKernel, work, size := line[1] != "", line[2], number(line[3])
		for _, metric := range growthMetric.FindAllStringSubmatch(line[4], -1) {
			nanoseconds, _ := strconv.ParseFloat(metric[1], 64) // the pattern admits only numbers
			name := "`" + work + "`"
			if phase := metric[2]; phase != "" {
				name += ", " + phase
			}
			if inKernel {
				name += ", on Linux"
			}
			g := s.growthNamed(name)
			g.samples[size] = append(g.samples[size], nanoseconds/1e6)
		}
	}
}

func (s *suite) growthNamed(name string) *growth {
	if i := slices.IndexFunc(s.growths, func(g *growth) bool { return g.name == name }); i >= 0 {
		return s.growths[i]
	}
	g := &growth{name: name, samples: map[int][]float64{}}
	s.growths = append(s.growths, g)
	return g
}

// target compares the larger size with the smaller. Without both it is not measured.
func (g *growth) target() target {
	n := slices.Min(slices.Collect(maps.Keys(g.samples)))
	median := func(size int) float64 { return typical(g.samples[size], func(ms float64) float64 { return ms }) }
	t := target{g.name, median(10 * n), "ms", fmt.Sprint("at ", n), median(n), "≤", linear}
	if slices.ContainsFunc(namesFew, func(work string) bool { return strings.HasPrefix(g.name, "`"+work) }) {
		t.bound = flat
	}
	return t
}

func (s *suite) printGrowths() {
	if len(s.growths) == 0 {
		return
	}
	printHeader("CPU time at ten times the size", "Measured", "Against", "Ratio", "Target", "")
	for _, g := range s.growths {
		g.target().print()
	}
}
