package text

import (
	"bytes"
	"errors"
	"fmt"
)

// lineError is a mistake on one line of a file.
type lineError struct {
	line int
	err  error
}

func (e *lineError) Error() string { return fmt.Sprintf("line %d: %v", e.line, e.err) }
func (e *lineError) Unwrap() error { return e.err }

// Errorf describes a mistake on a line, counted from 1.
func Errorf(line int, format string, args ...any) error {
	return &lineError{line, fmt.Errorf(format, args...)}
}

// InFile puts a file's name before an error, as "path:line: " for one that
// Errorf made.
func InFile(path string, err error) error {
	if at, ok := errors.AsType[*lineError](err); ok {
		return fmt.Errorf("%s:%d: %w", path, at.line, at.err)
	}
	return fmt.Errorf("%s: %w", path, err)
}

// LineAt returns the number of the line that holds a byte offset.
func LineAt(data []byte, offset int) int {
	return 1 + bytes.Count(data[:max(0, min(offset, len(data)))], []byte("\n"))
}
