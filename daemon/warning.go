package daemon

import (
	"maps"
	"slices"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/dfrca/dfrca/daemon/internal/text"
	"github.com/dfrca/dfrca/protocol/notice"
)

// warnings holds the one list of notices: the daemon's own, and the machine's. Each is logged once,
// however long it lasts.
type warnings struct {
	log       *zap.Logger
	own       map[notice.Code]notice.Notice
	ofMachine []notice.Notice
}

var levels = map[notice.Severity]zapcore.Level{notice.Info: zap.DebugLevel, notice.Warning: zap.WarnLevel, notice.Problem: zap.ErrorLevel}

// set raises a warning with an error as its detail, or with nil drops it.
func (w *warnings) set(code notice.Code, err error) {
	if err == nil {
		delete(w.own, code)
	} else {
		w.setIf(true, code, err.Error())
	}
}

func (w *warnings) setIf(holds bool, code notice.Code, details ...string) {
	if !holds {
		delete(w.own, code)
	} else if n := code.With(details...); w.own[code] != n {
		w.own[code] = n
		w.write(n)
	}
}

// follow takes the machine's notices.
func (w *warnings) follow(current []notice.Notice) {
	for _, n := range current {
		if !slices.Contains(w.ofMachine, n) {
			w.write(n)
		}
	}
	w.ofMachine = current
}

func (w *warnings) write(n notice.Notice) {
	fields := []zap.Field{zap.String("code", string(n.Code))}
	if n.Radio != "" {
		n.Text, fields = "a radio is pinned, because "+n.Text, append(fields, name("radio", n.Radio))
	}
	w.log.Log(levels[n.Severity], text.Printable(n.String()), fields...)
}

func (w *warnings) list() []notice.Notice {
	list := []notice.Notice{}
	for _, code := range slices.Sorted(maps.Keys(w.own)) {
		list = append(list, w.own[code])
	}
	return append(list, w.ofMachine...)
}

// texts gives the notices that are no pins as sentences.
func (w *warnings) texts() []string {
	texts := []string{}
	for _, n := range w.list() {
		if n.Radio == "" {
			texts = append(texts, text.Printable(n.String()))
		}
	}
	return texts
}
