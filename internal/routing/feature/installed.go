package feature

// Installed is the grouping install-state, which says whether configuration is in the kernel.
type Installed struct {
	Installed bool   `yang:"installed"`
	Reason    string `yang:"reason"`
}

// InstalledUnless says "installed" if there is no reason.
func InstalledUnless(reason string) Installed { return Installed{reason == "", reason} }

// InstalledPartly is [InstalledUnless] for something that has several next hops.
// If it is installed without one of them, it has that one's reason.
func InstalledPartly(reason, unusedHop string) Installed {
	if reason == "" && unusedHop != "" {
		return Installed{true, "not every next hop is used: " + unusedHop}
	}
	return InstalledUnless(reason)
}
