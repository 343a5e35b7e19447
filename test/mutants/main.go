// Command mutants shows whether the tests notice a fault in the code that guards safety. It changes no file: the
// go command reads the mutants from an overlay. Run it from the project's root.
//
//	mutants derived          inverts each condition in turn, and fails unless the tests notice nine in ten
//	mutants listed [WORD...] removes each check of a list, or those whose names hold a word, and fails if one survives
package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

func main() {
	var err error
	switch args := os.Args[1:]; {
	case len(args) == 1 && args[0] == "derived":
		err = tryDerived()
	case len(args) > 0 && args[0] == "listed":
		err = tryListed(args[1:])
	default:
		err = errors.New("usage: mutants derived | listed [WORD...]")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// writeOverlay puts some files' new sources into a directory, and returns the argument of -overlay.
func writeOverlay(dir string, sources map[string][]byte) (overlay string, err error) {
	replace := map[string]string{}
	for file, source := range sources {
		replace[file] = filepath.Join(dir, fmt.Sprint(len(replace), ".go"))
		err = errors.Join(err, os.WriteFile(replace[file], source, 0o600))
	}
	list, _ := json.Marshal(map[string]map[string]string{"Replace": replace})
	overlay = filepath.Join(dir, "overlay.json")
	return overlay, errors.Join(err, os.WriteFile(overlay, list, 0o600))
}
