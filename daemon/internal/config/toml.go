package config

import (
	"bytes"
	"errors"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/dfrca/dfrca/daemon/internal/text"
)

// tomlReader walks go-toml's syntax tree. Unlike its decoder, that gives each
// key's line, and it makes for a smaller binary.
type tomlReader struct {
	unstable.Parser
	doc document
}

func readTOML(data []byte) (document, error) {
	var r tomlReader
	r.Reset(tidy(data))
	current := &r.doc.main
	for r.NextExpression() {
		node := r.Expression()
		key, line := r.key(node)
		var err error
		switch {
		case node.Kind != unstable.KeyValue && key != "radio":
			err = text.Errorf(line, "unknown table %s; the only table is [[radio]], and other keys need none", text.Quote(key))
		case node.Kind != unstable.KeyValue:
			current = r.newRadio(line)
		case key == "radio" && current == &r.doc.main:
			err = r.inlineRadios(node.Value(), line)
		default:
			err = r.addOption(current, node)
		}
		if err != nil {
			return document{}, err
		}
	}
	if mistake, ok := errors.AsType[*unstable.ParserError](r.Error()); ok {
		return document{}, r.syntaxError(mistake)
	}
	return r.doc, r.Error()
}

// tidy mends, line for line, what TOML forbids but cannot be misunderstood: odd
// spaces around a key or a value, and capitals in true and false.
func tidy(data []byte) []byte {
	var out bytes.Buffer
	for line := range strings.SplitSeq(string(data), "\n") {
		line = text.Trim(line)
		if key, value, ok := strings.Cut(line, "="); ok && !strings.ContainsAny(key, `#"'`) {
			value = text.Trim(value)
			if word := text.Keyword(uncommented(value)); word == "true" || word == "false" {
				value = word
			}
			line = text.Trim(key) + "=" + value
		}
		out.WriteString(line + "\n")
	}
	return out.Bytes()
}

func uncommented(s string) string {
	s, _, _ = strings.Cut(s, "#")
	return text.Trim(s)
}

func (r *tomlReader) key(node *unstable.Node) (key string, line int) {
	var parts []string
	for part := node.Key(); part.Next(); {
		parts = append(parts, text.Keyword(string(part.Node().Data)))
		line = text.LineAt(r.Data(), int(part.Node().Raw.Offset))
	}
	return strings.Join(parts, "."), line
}

func (r *tomlReader) newRadio(line int) *section {
	r.doc.radios = append(r.doc.radios, section{line: line})
	return &r.doc.radios[len(r.doc.radios)-1]
}

// inlineRadios reads radio = [{interface = "mesh0"}].
func (r *tomlReader) inlineRadios(list *unstable.Node, line int) error {
	for _, table := range items(list) {
		if table.Kind != unstable.InlineTable {
			return text.Errorf(line, "radio is a table; write [[radio]] on a line of its own, with its keys below")
		}
		s := r.newRadio(line)
		for pair := table.Children(); pair.Next(); {
			if err := r.addOption(s, pair.Node()); err != nil {
				return err
			}
		}
	}
	return nil
}

// items returns the elements of an array, or else the value itself.
func items(value *unstable.Node) []*unstable.Node {
	if value.Kind != unstable.Array {
		return []*unstable.Node{value}
	}
	var list []*unstable.Node
	for item := value.Children(); item.Next(); {
		list = append(list, item.Node())
	}
	return list
}

func (r *tomlReader) addOption(s *section, pair *unstable.Node) error {
	var o option
	o.key, o.line = r.key(pair)
	for _, item := range items(pair.Value()) {
		value := string(item.Data)
		switch item.Kind {
		case unstable.Array, unstable.InlineTable:
			return text.Errorf(o.line, "%s is nested too deeply; give a value or a plain list", text.Quote(o.key))
		case unstable.Float:
			value = strings.ReplaceAll(value, "_", "")
		case unstable.Integer:
			if n, err := strconv.ParseInt(value, 0, 64); err == nil {
				value = strconv.FormatInt(n, 10)
			}
		default:
		}
		o.values = append(o.values, value)
	}
	s.options = append(s.options, o)
	return nil
}

// syntaxError guesses at the fix. It never repeats the line, which may hold a key.
func (r *tomlReader) syntaxError(mistake *unstable.ParserError) error {
	offset := len(bytes.TrimSpace(r.Data()))
	if len(mistake.Highlight) > 0 {
		offset = int(r.Range(mistake.Highlight).Offset)
	}
	number := text.LineAt(r.Data(), offset)
	line := strings.Split(string(r.Data()), "\n")[number-1]
	_, value, assigns := strings.Cut(uncommented(line), "=")
	_, pointErr := text.Number(strings.Replace(value, ",", ".", 1))
	fix := `check its quotes and brackets; a setting is written as key = "text", key = 12 or key = [1, 6]`
	switch {
	case pointErr == nil && strings.Contains(value, ","):
		_, err := text.Number(value)
		return text.Errorf(number, "%w; if it is a list, put it in square brackets", err)
	case strings.Contains(uncommented(line), undecodable):
		return text.Errorf(number, "not UTF-8; save the file as UTF-8")
	case strings.HasPrefix(line, "```"):
		fix = "remove the Markdown fence"
	case strings.ContainsAny(value, "“”„‘’"):
		fix = `use straight quotes (")`
	case strings.HasPrefix(line, ";") || strings.HasPrefix(line, "//"):
		fix = "start a comment with #"
	case strings.Contains(value, `\`):
		fix = "write paths with /, or use single quotes to keep a backslash"
	case assigns && value != "" && !strings.ContainsAny(value, `"'[{`):
		fix = "put text in quotes, a list in square brackets, and no unit after a number"
	}
	return text.Errorf(number, "not valid TOML (%s); %s", text.Printable(mistake.Message), fix)
}
