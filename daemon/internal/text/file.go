// Package text reads files as people and their editors save them, and helps to
// say what is wrong with one. The config, the key file and mesh maps share it.
package text

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"unicode/utf16"
	"unicode/utf8"
)

// ReadFile returns a file's text in UTF-8, with no byte-order mark and with
// lines that end in a line feed. It refuses a file of more than limit bytes, and
// reads no further than that. Bytes in a legacy code page pass through.
func ReadFile(path string, limit int) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, int64(limit)+1))
	if err != nil {
		return nil, err
	}
	if len(data) > limit {
		return nil, InFile(path, fmt.Errorf("larger than the limit of %s; check that it is the right file", size(limit)))
	}
	return decode(data), nil
}

func size(bytes int) string {
	if bytes >= 1<<20 {
		return fmt.Sprintf("%d MiB", bytes>>20)
	}
	return fmt.Sprintf("%d KiB", bytes>>10)
}

// decode tells UTF-16 by its byte-order mark, or by the zero byte of its first
// character: every format that we read starts with an ASCII one.
func decode(data []byte) []byte {
	if len(data) >= 2 {
		switch first, second := data[0], data[1]; {
		case first == 0xff && second == 0xfe, first != 0 && second == 0:
			data = fromUTF16(data, binary.LittleEndian)
		case first == 0xfe && second == 0xff, first == 0 && second != 0:
			data = fromUTF16(data, binary.BigEndian)
		}
	}
	data = bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))
	data = bytes.ReplaceAll(data, []byte("\r"), []byte("\n"))
	// Joining two files leaves the second one's mark at the start of a line.
	data = bytes.ReplaceAll(data, []byte("\n\ufeff"), []byte("\n"))
	// DOS tools end a file with Ctrl-Z.
	return bytes.TrimRight(bytes.TrimLeft(data, "\ufeff"), "\x1a")
}

func fromUTF16(data []byte, order binary.ByteOrder) []byte {
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = order.Uint16(data[2*i:])
	}
	text := []byte(string(utf16.Decode(units)))
	if len(data)%2 != 0 {
		text = utf8.AppendRune(text, utf8.RuneError)
	}
	return text
}
