package router

import "pgregory.net/rapid"

// BaseConfig is the configuration that random edits start from.
func BaseConfig() []string { return baseConfig }

// RandomEdit returns the edit for a seed.
func RandomEdit(seed int) string {
	return rapid.Custom(func(t *rapid.T) string { return rapid.SampledFrom(edits).Draw(t, "edit")(t) }).Example(seed)
}
