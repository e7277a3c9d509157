// Package interop holds only tests: those in which Go programs, OpenSSH's
// server or many sessions at once drive the real daemon. Clients that are
// programs of their own are driven by the scenarios testdata/clients-*.txtar.
package interop
