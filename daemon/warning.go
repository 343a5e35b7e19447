package daemon

import (
	"slices"

	"go.uber.org/zap"

	"github.com/dfrca/dfrca/daemon/internal/text"
)

// topic is what a warning is about. A new warning replaces the last on its topic.
type topic int

const (
	aboutInterfaces topic = iota
	aboutReading
	aboutSockets
	aboutConfig
	aboutKeys
	aboutState
	aboutHomes
	aboutRedirects
	aboutMetrics
	topics
)

// warnings holds what is wrong now. Each is logged once, however long it lasts.
type warnings struct {
	log     *zap.Logger
	current [topics]string
}

func (w *warnings) set(about topic, err error) {
	var warning string
	if err != nil {
		warning = text.Printable(err.Error())
	}
	if warning != w.current[about] && warning != "" {
		w.log.Warn(warning)
	}
	w.current[about] = warning
}

func (w *warnings) list() []string {
	return slices.DeleteFunc(slices.Clone(w.current[:]), func(s string) bool { return s == "" })
}
