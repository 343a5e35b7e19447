package packaging

import (
	"archive/tar"
	"compress/gzip"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// built returns the packages in $DFRCA_DIST whose names fit a pattern.
func built(t *testing.T, pattern string) []string {
	dist := os.Getenv("DFRCA_DIST")
	if dist == "" {
		t.Skip("make test-packages builds the packages, and sets DFRCA_DIST")
	}
	files, err := filepath.Glob(filepath.Join(dist, pattern))
	if err != nil || len(files) == 0 {
		t.Fatalf("%s has no %s: %v", dist, pattern, err)
	}
	return files
}

// unpack returns the files of a gzipped tar. A link's text is its target.
func unpack(t *testing.T, archive string) map[string]string {
	t.Helper()
	stream, err := gzip.NewReader(strings.NewReader(archive))
	if err != nil {
		t.Fatal(err)
	}
	files := map[string]string{}
	for r := tar.NewReader(stream); ; {
		header, err := r.Next()
		if errors.Is(err, io.EOF) {
			return files
		}
		data, readErr := io.ReadAll(r)
		if err := errors.Join(err, readErr); err != nil {
			t.Fatal(err)
		}
		if header.Typeflag != tar.TypeDir {
			files[strings.TrimPrefix(header.Name, "./")] = string(data) + header.Linkname
		}
	}
}

// expect checks that an archive has just these files, each with some text in it.
func expect(t *testing.T, files, want map[string]string) {
	t.Helper()
	if got, names := slices.Sorted(maps.Keys(files)), slices.Sorted(maps.Keys(want)); !slices.Equal(got, names) {
		t.Fatalf("the files are %v, want %v", got, names)
	}
	for name, text := range want {
		if !strings.Contains(files[name], text) {
			t.Errorf("%s lacks %q", name, text)
		}
	}
}

func routerFiles(t *testing.T) map[string]string {
	return map[string]string{
		"usr/bin/dfrcactl":         "\x7fELF",
		"usr/sbin/dfrcad":          "../bin/dfrcactl",
		"etc/config/dfrca":         "option key_file '/etc/dfrca/key'",
		"lib/upgrade/keep.d/dfrca": "/etc/dfrca/\n",
		"etc/init.d/dfrca":         read(t, configs+"openwrt/dfrca.init"),
	}
}

func architecture(file string) string {
	return strings.SplitN(strings.TrimSuffix(filepath.Base(file), filepath.Ext(file)), "_", 3)[2]
}

// OpenWrt's opkg reads gzipped tars at both levels, and no ar archive.
func TestIPK(t *testing.T) {
	for _, file := range built(t, "dfrca_*.ipk") {
		outer := unpack(t, read(t, file))
		expect(t, outer, map[string]string{"debian-binary": "2.0\n", "control.tar.gz": "", "data.tar.gz": ""})
		expect(t, unpack(t, outer["data.tar.gz"]), routerFiles(t))
		expect(t, unpack(t, outer["control.tar.gz"]), map[string]string{
			"control": "Architecture: " + architecture(file) + "\n", "conffiles": "/etc/config/dfrca\n",
			"postinst": "dfrca start", "prerm": "dfrca stop",
		})
		size, _ := strconv.Atoi(matches(regexp.MustCompile(`Installed-Size: (\d+)`), unpack(t, outer["control.tar.gz"])["control"])[0])
		if program := len(unpack(t, outer["data.tar.gz"])["usr/bin/dfrcactl"]); size < program || size > 2*program {
			t.Errorf("Installed-Size is %d, and the program has %d bytes", size, program)
		}
	}
}

func TestLuCIPackage(t *testing.T) {
	outer := unpack(t, read(t, built(t, "luci-app-dfrca_*_all.ipk")[0]))
	expect(t, unpack(t, outer["data.tar.gz"]), map[string]string{
		"usr/libexec/rpcd/dfrca": "dfrcactl rpcd", "usr/share/luci/menu.d/luci-app-dfrca.json": "dfrca/status", "usr/share/rpcd/acl.d/luci-app-dfrca.json": "write",
		"www/luci-static/resources/view/dfrca/status.js": "view.extend", "www/luci-static/resources/view/dfrca/settings.js": "view.extend",
	})
	expect(t, unpack(t, outer["control.tar.gz"]), map[string]string{"control": "Depends: dfrca, luci-base", "conffiles": "", "postinst": "indexcache", "postrm": "indexcache"})
}

func TestAPK(t *testing.T) {
	for _, file := range built(t, "dfrca_*.apk") {
		want := routerFiles(t)
		maps.Copy(want, map[string]string{
			".PKGINFO":      "arch = " + architecture(file) + "\n",
			".post-install": "dfrca start", ".post-upgrade": "dfrca restart", ".pre-deinstall": "dfrca stop",
		})
		expect(t, unpack(t, read(t, file)), want)
	}
}

func TestChecksums(t *testing.T) {
	files := built(t, "*dfrca_*")
	t.Chdir(filepath.Dir(files[0]))
	output := run(t, nil, "sha256sum", "--check", "SHA256SUMS")
	for _, file := range files {
		if !strings.Contains(output, filepath.Base(file)) {
			t.Errorf("SHA256SUMS lacks %s", file)
		}
	}
}
