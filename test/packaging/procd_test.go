package packaging

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/dfrca/dfrca/daemon"
)

// ash is OpenWrt's shell if this machine has it, and else the nearest.
func ash(arguments ...string) []string {
	if _, err := exec.LookPath("busybox"); err == nil {
		return append([]string{"busybox", "sh"}, arguments...)
	}
	return append([]string{"sh"}, arguments...)
}

// router holds the config and the key with which the init script and the real
// dfrcad --check run.
type router struct {
	t    *testing.T
	root string
}

// newRouter has a key, and the config that is shipped with some options added.
func newRouter(t *testing.T, options string) router {
	r := router{t, t.TempDir()}
	shipped := strings.NewReplacer("/etc/dfrca", r.root, "option enabled '1'", options).Replace(read(t, configs+"openwrt/dfrca.config"))
	write(t, r.root+"/config", shipped)
	write(t, r.root+"/key", daemon.GenerateKey())
	return r
}

func (r router) running() router {
	write(r.t, r.root+"/running", "")
	return r
}

func (r router) service(action string) (string, int) {
	env := []string{"ROOT=" + r.root, "PATH=" + programs + ":" + os.Getenv("PATH")}
	return try(r.t, env, ash("testdata/rc.common", configs+"openwrt/dfrca.init", action)...)
}

func TestProcdService(t *testing.T) {
	keyless := func(r router) router {
		if err := os.Remove(r.root + "/key"); err != nil {
			t.Fatal(err)
		}
		return r
	}
	const instance, trigger = "procd_open_instance", "procd_add_reload_trigger dfrca wireless"
	for _, c := range []struct {
		name, action string
		router       router
		status       int
		want         []string // in this order
		never        string
	}{
		{"a start runs the daemon for ever, and opens its port", "start", newRouter(t, ""), 0, []string{
			instance + " dfrcad", "command /usr/sbin/dfrcad --config ", "--procd", "respawn 3600 5 0\n", "term_timeout 35\n", "watchdog 1 120\n",
			"procd_open_data", "json_add_array firewall", "src *\n", "proto udp\n", "src_ip fe80::/10\n",
			"dest_port " + defaultPort(t) + "\n", "target ACCEPT\n", "procd_close_data", "procd_close_instance", trigger, "changed firewall",
		}, "syslog"},
		{"the rule follows the port", "start", newRouter(t, "option port '7000'"), 0, []string{"dest_port 7000\n"}, defaultPort(t)},
		{"disabled, it only watches the config", "start", keyless(newRouter(t, "option enabled '0'")), 0, []string{trigger}, instance},
		{"with no key it says what to do", "start", keyless(newRouter(t, "")), 1, []string{"syslog", "dfrcactl keygen", "service dfrca reload", trigger}, instance},
		{"a reload signals the daemon", "reload", newRouter(t, "").running(), 0, []string{"signal dfrca * HUP", instance}, "delete"},
		{"a reload starts a daemon that is off", "reload", newRouter(t, ""), 0, []string{instance}, "signal"},
		{"a reload stops a daemon that is disabled", "reload", newRouter(t, "option enabled 'no'").running(), 0, []string{"declare"}, instance},
		{"a bad reload leaves the daemon running", "reload", newRouter(t, "option chanels '1'").running(), 1, []string{`did you mean "channels"`}, "declare"},
		{"a stop closes the port", "stop", newRouter(t, "").running(), 0, []string{"delete", "changed firewall"}, instance},
	} {
		output, status := c.router.service(c.action)
		if status != c.status || strings.Contains(strings.ReplaceAll(output, c.router.root, ""), c.never) {
			t.Errorf("%s: status %d, want %d and no %q:\n%s", c.name, status, c.status, c.never, output)
		}
		rest := output
		for _, want := range c.want {
			var found bool
			if _, rest, found = strings.Cut(rest, want); !found {
				t.Errorf("%s: %q is missing or out of order:\n%s", c.name, want, output)
				break
			}
		}
	}
}

// defaultPort is the one in the reference config, which the daemon's tests hold true.
func defaultPort(t *testing.T) string {
	return matches(regexp.MustCompile(`#port = (\d+)`), read(t, configs+"dfrcad.toml"))[0]
}

// procd restarts an instance if, and only if, it is declared differently.
func TestProcdRestartsOnlyWhereAReloadWillNotDo(t *testing.T) {
	declared := func(option string) string {
		r := newRouter(t, option).running()
		output, status := r.service("reload")
		if status != 0 {
			t.Fatal(output)
		}
		parameters := matches(regexp.MustCompile(`procd_set_param.*`), strings.ReplaceAll(output, r.root, ""))
		return strings.Join(parameters, "\n")
	}
	plain := declared("")
	for option, restarts := range map[string]bool{
		"mode 'observe'": false, "channels '1 6 11'": false,
		"port '7000'": true, "state_dir '/mnt/dfrca'": true, "control_socket '/tmp/dfrca.sock'": true,
		"control_group 'root'": true, "metrics_listen '127.0.0.1:9737'": true,
	} {
		if got := declared("option "+option) != plain; got != restarts {
			t.Errorf("option %s: restarts is %v", option, got)
		}
	}
}

// uci shows the init script what has not been committed, and the daemon reads only the file.
func TestProcdIgnoresAnUncommittedPort(t *testing.T) {
	r := newRouter(t, "").running()
	write(t, r.root+"/uncommitted", "option port '7000'\n")
	if output, _ := r.service("reload"); strings.Contains(output, "port=7000") || !strings.Contains(output, "dest_port "+defaultPort(t)) {
		t.Error(output)
	}
}

func TestOpenWrtPackageScripts(t *testing.T) {
	const opkgUpgrade, apkUpgrade = "prerm upgrade 1.1.0-r1; postinst configure", "postinst 1.1.0-r1 1.0.0-r1"
	for _, c := range []struct {
		name, commands, env string
		enabled, running    bool
		want                string
	}{
		{"opkg install", "postinst configure", "PKG_UPGRADE=0", false, false, "enable start"},
		{"apk add", "postinst 1.0.0-r1", "", false, false, "enable start"},
		{"opkg upgrade", opkgUpgrade, "PKG_UPGRADE=1", true, true, "stop start"},
		{"opkg upgrade while disabled", opkgUpgrade, "PKG_UPGRADE=1", false, false, "stop"},
		{"opkg upgrade while running but disabled", opkgUpgrade, "PKG_UPGRADE=1", false, true, "stop start"},
		{"apk upgrade", apkUpgrade, "", true, true, "restart"},
		{"apk upgrade while stopped", apkUpgrade, "", true, false, "start"},
		{"opkg remove", "prerm remove", "PKG_UPGRADE=0", true, true, "disable stop"},
		{"apk del", "prerm 1.0.0-r1", "", true, true, "disable stop"},
		{"into an image", "postinst configure", "IPKG_INSTROOT=/image", false, false, ""},
	} {
		// This service fails at every action, as it does with no key.
		dir, told := t.TempDir(), ""
		write(t, dir+"/service", fmt.Sprintf("#!/bin/sh\ncase $1 in enabled) exec %v;; running) %v && exec test ! -e $0.stop;; *) echo $1; touch $0.$1;; esac\nexit 1\n", c.enabled, c.running))
		for command := range strings.SplitSeq(c.commands, ";") {
			words := strings.Fields(command)
			write(t, dir+"/script", strings.NewReplacer("/etc/init.d/dfrca", dir+"/service", "/var/run", dir).Replace(read(t, configs+"openwrt/"+words[0])))
			told += run(t, strings.Fields(c.env), ash(append([]string{dir + "/script"}, words[1:]...)...)...)
		}
		if got := strings.Join(strings.Fields(told), " "); got != c.want {
			t.Errorf("%s: the service was told %q, want %q", c.name, got, c.want)
		}
	}
}
