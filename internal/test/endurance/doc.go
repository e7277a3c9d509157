// Package endurance has only tests. They hold the whole daemon, as a process of
// its own, to its promise while it is killed, starved of disk, pushed past its
// limits, and left running for a long time.
package endurance
