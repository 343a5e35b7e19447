package packaging

import (
	"slices"
	"strings"
	"testing"
)

func TestInstallAndRemove(t *testing.T) {
	root := t.TempDir() + "/with space"
	env := []string{"DESTDIR=" + root, "PREFIX=/opt/mesh", "UNITDIR=/units"}
	config, key := root+"/etc/dfrca/dfrcad.toml", root+"/etc/dfrca/key"

	run(t, env, configs+"install", programs)
	if read(t, config) != read(t, configs+"dfrcad.toml") {
		t.Error("a first install does not give the reference config")
	}
	if unit := read(t, root+"/units/dfrcad.service"); strings.Contains(unit, "/usr/sbin") || !strings.Contains(unit, "=/opt/mesh/sbin/dfrcad") {
		t.Errorf("the unit does not follow PREFIX:\n%s", unit)
	}
	run(t, nil, root+"/opt/mesh/sbin/dfrcad", "--version")
	run(t, nil, root+"/opt/mesh/bin/dfrcactl", "--version")

	write(t, config, "ours")
	write(t, key, "ours")
	run(t, env, configs+"install", programs)
	run(t, env, configs+"install", "--remove")
	if read(t, config) != "ours" || read(t, key) != "ours" {
		t.Error("the config or the key was replaced")
	}
	left := slices.Sorted(strings.Lines(run(t, nil, "find", root, "!", "-type", "d")))
	if !slices.Equal(left, []string{config + "\n", key + "\n"}) {
		t.Errorf("removal left %q, want only the config and the key", left)
	}
}

func TestInstallBeforeBuilding(t *testing.T) {
	output, status := try(t, []string{"DESTDIR=" + t.TempDir(), "PREFIX=/usr", "UNITDIR=/units"}, configs+"install", t.TempDir())
	if status == 0 || !strings.Contains(output, "run make first") {
		t.Errorf("status %d: %s", status, output)
	}
}
