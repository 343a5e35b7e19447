package main

import (
	"slices"

	"github.com/dfrca/dfrca/daemon/doctor"
)

type doctorCmd struct {
	Config string `placeholder:"FILE" help:"The daemon's config. By default /etc/dfrca/dfrcad.toml, or on OpenWrt /etc/config/dfrca."`
	jsonFlag
}

func (c doctorCmd) Run(e *env) error {
	findings := doctor.Examine(e.ctx, c.Config, e.socket)
	if c.JSON {
		if err := printJSON(e.out, findings); err != nil {
			return err
		}
	} else {
		printFindings(e.out, findings)
	}
	if slices.ContainsFunc(findings, func(f doctor.Finding) bool { return f.Level == doctor.Problem }) {
		return errProblems
	}
	return nil
}

func printFindings(t *terminal, findings []doctor.Finding) {
	styles := map[doctor.Level]style{doctor.OK: green, doctor.Warning: yellow, doctor.Problem: red}
	for _, f := range findings {
		t.styled(styles[f.Level], (string(f.Level) + "       ")[:9]+f.Check+": "+f.Text)
		if f.Fix != "" {
			t.line("         " + f.Fix)
		}
	}
}
