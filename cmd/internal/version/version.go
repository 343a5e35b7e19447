// Package version names the build.
package version

import "runtime/debug"

// stamp is set by the Makefile, with the linker's -X.
var stamp string

// String returns the version of the program.
func String() string {
	if stamp != "" {
		return stamp
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
