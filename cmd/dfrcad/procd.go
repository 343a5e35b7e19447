package main

import (
	"context"
	"log/syslog"
	"os/exec"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// feedEvery is a quarter of the time after which the init script has procd restart us.
const feedEvery = 30 * time.Second

// feedProcd takes the messages of sd_notify(3), and tells procd's watchdog that the event loop still turns.
func feedProcd(state string) {
	if state != "WATCHDOG=1" {
		return
	}
	go func() {
		ctx, cancel := context.WithTimeout(context.Background(), feedEvery)
		defer cancel()
		_ = exec.CommandContext(ctx, "ubus", "call", "service", "watchdog", `{"name":"dfrca","instance":"dfrcad"}`).Run() // procd acts on its absence
	}()
}

// logToSyslog gives each line its own priority. Whatever procd passes on from standard error counts as an error.
func logToSyslog(w *syslog.Writer) zapcore.Core {
	format := zapcore.EncoderConfig{MessageKey: "message", ConsoleSeparator: " ", EncodeDuration: zapcore.StringDurationEncoder}
	var cores []zapcore.Core
	for level, write := range map[zapcore.Level]lineWriter{zap.DebugLevel: w.Debug, zap.InfoLevel: w.Info, zap.WarnLevel: w.Warning, zap.ErrorLevel: w.Err} {
		only := zap.LevelEnablerFunc(func(l zapcore.Level) bool { return min(l, zap.ErrorLevel) == level })
		cores = append(cores, zapcore.NewCore(zapcore.NewConsoleEncoder(format), zapcore.AddSync(write), only))
	}
	return zapcore.NewTee(cores...)
}

type lineWriter func(string) error

func (write lineWriter) Write(line []byte) (int, error) { return len(line), write(string(line)) }
