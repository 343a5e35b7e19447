package wire

import (
	"runtime"
	"sync"
	"weak"
)

// Interned is a record and its bytes. Both are read-only.
type Interned struct {
	Record
	Body []byte
}

// interned holds the records that are in use, by their bytes.
var interned = struct {
	sync.RWMutex
	records map[string]weak.Pointer[Interned]
}{records: map[string]weak.Pointer[Interned]{}}

// Intern is like DecodeRecord, but callers that pass equal bytes share one result. In a simulation
// a hundred routers hold each record, and separate copies would take most of its time and memory.
func Intern(body []byte) (*Interned, error) {
	interned.RLock()
	known := interned.records[string(body)].Value()
	interned.RUnlock()
	if known != nil {
		return known, nil
	}
	record, err := DecodeRecord(body)
	if err != nil {
		return nil, err
	}
	fresh, key := &Interned{*record, body}, string(body)
	interned.Lock()
	defer interned.Unlock()
	interned.records[key] = weak.Make(fresh)
	runtime.AddCleanup(fresh, forget, key)
	return fresh, nil
}

func forget(key string) {
	interned.Lock()
	defer interned.Unlock()
	if interned.records[key].Value() == nil {
		delete(interned.records, key)
	}
}
