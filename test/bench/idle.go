package main

import (
	"errors"
	"fmt"
	"runtime"
	"syscall"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/radiotest"
	"github.com/dfrca/dfrca/test/internal/fakemesh"
)

// idle runs 21 daemons on fake radios, all in range of each other, in this process.
// The figures include the fake kernel's work, and leave out the real one's.
func idle() (err error) {
	const routers, settle, window, windows = 21, 2 * time.Minute, time.Minute, 4
	mesh, err := fakemesh.Line(routers, 0, radiotest.Config{}, radiotest.Config{Channel: spectrum.Fit(5180, 20)})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, mesh.Close()) }()
	for i, r := range mesh.Routers {
		for _, other := range mesh.Routers[:i] {
			mesh.Connect(r.Router, other.Router, -70)
		}
	}
	mesh.Start()
	time.Sleep(settle)
	heading("minute", "share of a core, each daemon", "live heap, each daemon")
	for i := range windows {
		var before, after syscall.Rusage
		err := syscall.Getrusage(syscall.RUSAGE_SELF, &before)
		time.Sleep(window)
		if err := errors.Join(err, syscall.Getrusage(syscall.RUSAGE_SELF, &after)); err != nil {
			return err
		}
		used := after.Utime.Nano() + after.Stime.Nano() - before.Utime.Nano() - before.Stime.Nano()
		row(fmt.Sprint(i+1), fmt.Sprintf("%.3f%%", 100*float64(used)/float64(window)/routers), fmt.Sprint(liveHeap()/routers>>10, " kB"))
	}
	fmt.Println()
	return nil
}

// liveHeap returns the bytes that survive a collection.
func liveHeap() uint64 {
	var memory runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&memory)
	return memory.HeapAlloc
}
