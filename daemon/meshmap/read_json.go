package meshmap

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/dfrca/dfrca/daemon/internal/text"
)

type shape uint8

const (
	null shape = iota
	scalar
	array
	object
)

// value is a piece of JSON that remembers where it stood in its file. Numbers,
// strings and booleans are all kept as text, so that quotes make no difference.
type value struct {
	shape       shape
	inCompanion bool // it is from the second file of a map
	line        int
	name        string   // its key as the file spells it
	key         string   // its key, or its array's, as text.Keyword spells it
	text        string   // of a scalar
	children    []*value // of an array or an object
}

// parser builds a tree of values from valid JSON.
type parser struct {
	data        []byte
	at          int
	line        int
	values      int
	inCompanion bool
}

// add parses a file. That is one JSON document, or several if its format allows that.
func (in *input) add(data []byte, inCompanion bool) error {
	if !utf8.Valid(data) {
		data, in.notUTF8 = bytes.ToValidUTF8(data, []byte("\ufffd")), true
	}
	if len(bytes.TrimSpace(data)) == 0 {
		return errors.New("the file is empty; " + expectedFormats)
	}
	count := 1
	if !json.Valid(data) {
		var err error
		if count, err = countObjects(data); err != nil {
			return err
		}
	}
	p := &parser{data: data, line: 1, inCompanion: inCompanion}
	var documents []*value
	for range count {
		v, err := p.value("", 1)
		if err != nil {
			return err
		}
		documents = append(documents, v)
	}
	if count > 1 && !isSequence(documents) {
		return text.Errorf(documents[1].line, "a second JSON document starts here; %s", expectedFormats)
	}
	in.documents = append(in.documents, documents...)
	return nil
}

// countObjects returns how many JSON objects follow each other in data that is not one document.
func countObjects(data []byte) (int, error) {
	decoder := json.NewDecoder(bytes.NewReader(data))
	for count := 0; ; count++ {
		start := int(decoder.InputOffset())
		var document json.RawMessage
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			return count, nil
		case err == nil && document[0] == '{':
		case err != nil && count > 0 && bytes.HasPrefix(bytes.TrimSpace(data[start:]), []byte("{")):
			// Blank out the good documents, so that the error is found on its own line.
			return 0, syntaxError(append(bytes.Repeat([]byte("\n"), text.LineAt(data, start)-1), data[start:]...))
		default:
			return 0, syntaxError(data)
		}
	}
}

// next skips to the start of a value or the end of a container. Validation has
// made sure of the commas and colons.
func (p *parser) next() byte {
	for ; strings.IndexByte(" \t\r\n,:", p.data[p.at]) >= 0; p.at++ {
		if p.data[p.at] == '\n' {
			p.line++
		}
	}
	return p.data[p.at]
}

func (p *parser) value(key string, depth int) (*value, error) {
	first := p.next()
	v := &value{shape: scalar, inCompanion: p.inCompanion, line: p.line, key: key}
	p.values++
	if p.values > maxValues {
		return nil, text.Errorf(p.line, "more than the limit of %d JSON values", maxValues)
	}
	switch first {
	case '{':
		v.shape = object
		return v, p.fill(v, depth)
	case '[':
		v.shape = array
		return v, p.fill(v, depth)
	case '"':
		v.text = p.quoted()
	case 'n':
		v.shape, p.at = null, p.at+len("null")
	default:
		start := p.at
		for p.at < len(p.data) && strings.IndexByte(" \t\r\n,]}", p.data[p.at]) < 0 {
			p.at++
		}
		v.text = string(p.data[start:p.at])
	}
	return v, nil
}

func (p *parser) fill(container *value, depth int) error {
	if depth > maxDepth {
		return tooDeep(p.line)
	}
	for p.at++; p.next() != '}' && p.next() != ']'; {
		key, name := container.key, ""
		if container.shape == object {
			name = p.quoted()
			key = text.Keyword(name)
		}
		child, err := p.value(key, depth+1)
		if err != nil {
			return err
		}
		child.name = name
		container.children = append(container.children, child)
	}
	p.at++
	return nil
}

// quoted returns the string that starts here, trimmed.
func (p *parser) quoted() string {
	start, escaped := p.at, false
	for p.at++; p.data[p.at] != '"'; p.at++ {
		if p.data[p.at] == '\\' {
			escaped = true
			p.at++
		}
	}
	p.at++
	s := string(p.data[start+1 : p.at-1])
	if escaped {
		_ = json.Unmarshal(p.data[start:p.at], &s) // valid JSON cannot fail
	}
	return text.Trim(s)
}

func tooDeep(line int) error {
	return text.Errorf(line, "nested deeper than the limit of %d levels", maxDepth)
}

// syntaxError finds what makes data invalid, and guesses at the fix.
func syntaxError(data []byte) error {
	err := json.Unmarshal(data, new(json.RawMessage))
	syntax, ok := errors.AsType[*json.SyntaxError](err)
	if !ok {
		return err
	}
	at := max(int(syntax.Offset)-1, 0)
	line := text.LineAt(data, at)
	before, rest := bytes.TrimSpace(data[:at]), data[at:]
	fix := "look near column " + strconv.Itoa(at-bytes.LastIndexByte(data[:at], '\n'))
	switch {
	case strings.Contains(err.Error(), "max depth"):
		return tooDeep(line)
	case strings.Contains(err.Error(), "unexpected end"):
		fix = "the file is cut short; fetch or save it again"
	case rest[0] == '`':
		fix = "remove the Markdown fence"
	case bytes.HasPrefix(rest, []byte("NaN")) || bytes.HasPrefix(rest, []byte("Infinity")):
		fix += ", and write null for a number that is unknown"
	case len(before) == 0 && rest[0] != '/':
		fix = expectedFormats
	case isDigit(rest[0]) && at >= 2 && data[at-1] == ',' && isDigit(data[at-2]):
		fix += ", and write a decimal point for the decimal comma"
	case bytes.HasSuffix(before, []byte(",")) && (rest[0] == '}' || rest[0] == ']'):
		fix += ", and remove the comma after the last item"
	case rest[0] == '/' || rest[0] == '#':
		fix += ", and remove the comment"
	case rest[0] == '\'' || bytes.HasPrefix(rest, []byte("“")) || bytes.HasPrefix(rest, []byte("„")):
		fix += `, and use straight double quotes (")`
	}
	return text.Errorf(line, "not JSON (%s): %s", text.Printable(err.Error()), fix)
}

func isDigit(c byte) bool { return c >= '0' && c <= '9' }
