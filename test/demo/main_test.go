package main

import (
	"context"
	"io"
	"regexp"
	"strings"
	"testing"
)

// transcript keeps what the demo prints, and ends the demo once it has listed the commands to try.
type transcript struct {
	strings.Builder
	end func()
}

func (t *transcript) Write(p []byte) (int, error) {
	if strings.Contains(string(p), "need real routers") {
		t.end()
	}
	return t.Builder.Write(p)
}

func TestDemoEndsWithAGainAndTheCommandsToTry(t *testing.T) {
	if testing.Short() {
		t.Skip("the daemons take half a minute to plan")
	}
	ctx, end := context.WithCancel(t.Context())
	defer end()
	out := &transcript{end: end}
	err := demo(ctx, out, true)
	want := regexp.MustCompile(`(?s)where they used 2\.\nA download is predicted to go from [1-9]\d* to [1-9]\d* Mbit/s alone, and from [\d.]+ to [\d.]+ while all.*DFRCA_SOCKET=.*dfrcactl status`)
	if err != nil || !want.MatchString(out.String()) {
		t.Errorf("the demo ends with %v, after:\n%s", err, out)
	}
	t.Log("\n" + out.String())
}

func TestAnInterruptedDemoDoesNotBlameTheMesh(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	interrupt()
	if err := demo(ctx, io.Discard, false); err == nil || err.Error() != "interrupted" {
		t.Errorf("the demo ends with %v", err)
	}
}
