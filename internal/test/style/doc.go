// Package style tests the source for what the linters cannot express.
package style
