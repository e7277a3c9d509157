// Package manual has only tests, which keep the manual's links and configuration examples working.
package manual
