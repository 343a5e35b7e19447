package config

import (
	"slices"
	"strings"
	"unicode"

	"github.com/dfrca/dfrca/daemon/internal/text"
)

var uciCommands = []string{"config", "option", "list", "package"}

// isUCI looks for a line that starts a UCI section, which no TOML has.
func isUCI(data []byte) bool {
	for line := range strings.Lines(string(data)) {
		line = uncommented(line)
		words := strings.Fields(line)
		if len(words) > 1 && !strings.Contains(line, "=") && text.Closest(text.Keyword(words[0]), []string{"config"}, 1) != "" {
			return true
		}
	}
	return false
}

func readUCI(data []byte) (document, error) {
	sections, err := uciSections(data)
	if err != nil {
		return document{}, err
	}
	var doc document
	for _, s := range sections {
		switch {
		case s.kind == "radio":
			doc.radios = append(doc.radios, s)
		case s.kind != "dfrca":
			return document{}, text.Errorf(s.line, "unknown section type %s; %s", text.Quote(s.kind), suggest(s.kind, []string{"dfrca", "radio"}))
		case doc.main.line != 0:
			return document{}, text.Errorf(s.line, "there is already a dfrca section on line %d; merge the two", doc.main.line)
		default:
			doc.main = s
		}
	}
	return doc, nil
}

// uciSections parses any UCI file. Its errors repeat none of the text, because
// the wireless config holds passwords.
func uciSections(data []byte) ([]section, error) {
	statements, err := uciStatements(string(data))
	if err != nil {
		return nil, err
	}
	var sections []section
	for _, s := range statements {
		command, args := text.Keyword(s.words[0]), slices.Concat(s.words[1:], []string{""})
		switch {
		case !slices.Contains(uciCommands, command):
			return nil, text.Errorf(s.line, "not a UCI command; %s", suggest(command, uciCommands))
		case len(s.words) < 2:
			return nil, text.Errorf(s.line, "%s needs a name after it", command)
		case len(s.words) > 3:
			return nil, text.Errorf(s.line, "too many words; write %s NAME 'VALUE', with straight quotes and no =", command)
		case command == "package":
		case command == "config":
			sections = append(sections, section{kind: text.Keyword(args[0]), name: args[1], line: s.line})
		case len(sections) == 0:
			return nil, text.Errorf(s.line, "%s comes before any section; put a config line above it", command)
		default:
			sections[len(sections)-1].add(option{key: text.Keyword(args[0]), line: s.line, values: []string{args[1]}, isList: command == "list"})
		}
	}
	return sections, nil
}

// add appends an option, or a further item of a list.
func (s *section) add(o option) {
	if i := slices.IndexFunc(s.options, func(first option) bool { return o.isList && first.key == o.key }); i >= 0 {
		s.options[i].values = append(s.options[i].values, o.values...)
		return
	}
	s.options = append(s.options, o)
}

// statement is one UCI command.
type statement struct {
	line  int
	words []string
}

// uciStatements splits text into words as libuci does. Quotes may span lines, a
// backslash escapes outside single quotes, # starts a comment, and a semicolon
// ends a statement.
func uciStatements(data string) ([]statement, error) {
	var (
		statements               []statement
		current                  statement
		word                     strings.Builder
		quote                    rune
		inWord, escaped, comment bool
		line                     = 1
	)
	for _, r := range data + "\n\n" {
		switch {
		case comment && r != '\n':
		case escaped:
			escaped = false
			if r != '\n' {
				word.WriteRune(r)
				inWord = true
			}
		case r == '\\' && quote != '\'':
			escaped = true
		case quote != 0 && r == quote:
			quote = 0
		case quote != 0:
			word.WriteRune(r)
		case r == '\'' || r == '"':
			quote, inWord = r, true
		case r == '#' || r == ';' || unicode.IsSpace(r):
			if inWord {
				current.words = append(current.words, word.String())
				word.Reset()
			}
			inWord, comment = false, r == '#'
			if (r == '\n' || r == ';') && len(current.words) > 0 {
				statements, current = append(statements, current), statement{}
			}
		default:
			word.WriteRune(r)
			inWord = true
		}
		if inWord && current.line == 0 {
			current.line = line
		}
		if r == '\n' {
			line++
		}
	}
	if quote != 0 {
		return nil, text.Errorf(current.line, "a quote is never closed; add the missing %c", quote)
	}
	return statements, nil
}
