// Package nlsock has the netlink sockets of the kernel back end.
//
// A [Handle] runs the calls of github.com/vishvananda/netlink. A [Conn] sends
// what that library gets wrong, cannot say or is too slow for: single requests,
// which its package nl builds, and batches. A [Listener] receives events. All
// three belong to the network namespace of the thread that opened them.
//
// The tests and benchmarks named Library in package kernel show why
// each piece of our own is needed. One that fails marks code that can go.
package nlsock
