package packaging

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	commandLine = regexp.MustCompile(`(?m)^  ([a-z][a-z-]*) `)
	flagLine    = regexp.MustCompile(`(?m)^ +(?:-\w, )?(--[a-z-]+)`)
	anyFlag     = regexp.MustCompile(`--[a-z][a-z-]*`)
)

// matches returns the last group of each match, sorted and without repeats.
func matches(pattern *regexp.Regexp, text string) (found []string) {
	for _, match := range pattern.FindAllStringSubmatch(text, -1) {
		found = append(found, match[len(match)-1])
	}
	slices.Sort(found)
	return slices.Compact(found)
}

// inHelp returns the matches in the help of a program or of one of its commands.
func inHelp(t *testing.T, pattern *regexp.Regexp, program string, command ...string) []string {
	t.Helper()
	help := run(t, nil, slices.Concat([]string{filepath.Join(programs, program)}, command, []string{"--help"})...)
	found := matches(pattern, help)
	if len(found) == 0 {
		t.Fatalf("nothing matches %v in:\n%s", pattern, help)
	}
	return found
}

func TestManPagesMatchHelp(t *testing.T) {
	page := func(name string) string { return strings.ReplaceAll(read(t, configs+"man/"+name), `\-`, "-") }
	if got, want := matches(anyFlag, page("dfrcad.8")), inHelp(t, flagLine, "dfrcad"); !slices.Equal(got, want) {
		t.Errorf("dfrcad.8 has the flags %v, want %v", got, want)
	}

	text := page("dfrcactl.1")
	commands := inHelp(t, commandLine, "dfrcactl")
	if got := matches(regexp.MustCompile(`(?m)^\\fB([a-z]+)\\fP`), text); !slices.Equal(got, commands) {
		t.Errorf("dfrcactl.1 has the commands %v, want %v", got, commands)
	}
	var flags []string
	for _, command := range commands {
		flags = append(flags, inHelp(t, flagLine, "dfrcactl", command)...)
	}
	slices.Sort(flags)
	if got, want := matches(anyFlag, text), slices.Compact(flags); !slices.Equal(got, want) {
		t.Errorf("dfrcactl.1 has the flags %v, want %v", got, want)
	}
}

// completers are scripts that print what a shell's completion file, $FILE, offers
// for the last word of $LINE.
var completers = map[string][]string{
	"bash": {"--norc", "-c", `. "$FILE"
		read -ra COMP_WORDS <<<"${LINE}x"; COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); COMP_WORDS[-1]=${COMP_WORDS[-1]%x}
		_dfrcactl; printf '%s\n' "${COMPREPLY[@]}"`},
	"fish": {"--no-config", "-c", `source $FILE; complete --do-complete "$LINE"`},
	// zsh completes only on a terminal, so this one stands in for _arguments.
	"zsh": {"-f", "-c", `words=(${=LINE}); shift words
		_arguments() {
			if [[ $* != *'->argument'* ]]; then print -rl -- "$@"
			elif (( $#words )); then state=argument; return 1
			else print -rl -- $subcommands; fi
		}
		. $FILE`},
}

func TestCompletionsMatchHelp(t *testing.T) {
	commands := inHelp(t, commandLine, "dfrcactl")
	flags := map[string][]string{}
	for _, command := range commands {
		flags[command] = inHelp(t, flagLine, "dfrcactl", command)
	}
	for shell, arguments := range completers {
		file := configs + "completions/dfrcactl." + shell
		t.Run(shell+" names everything", func(t *testing.T) {
			words := matches(regexp.MustCompile(`[a-z][a-z-]*`), read(t, file))
			for command := range flags {
				for _, name := range append([]string{command}, flags[command]...) {
					if !slices.Contains(words, strings.TrimPrefix(name, "--")) {
						t.Errorf("%s lacks %s", file, name)
					}
				}
			}
		})
		t.Run(shell+" offers each in its place", func(t *testing.T) {
			if _, err := exec.LookPath(shell); err != nil {
				t.Skip(err)
			}
			home := t.TempDir()
			offers := func(line string) string {
				return run(t, []string{"FILE=" + file, "LINE=" + line, "HOME=" + home}, append([]string{shell}, arguments...)...)
			}
			if got := matches(regexp.MustCompile(`(?m)^[a-z]+`), offers("dfrcactl ")); !slices.Equal(got, commands) {
				t.Errorf("it offers the commands %v, want %v", got, commands)
			}
			for command, want := range flags {
				if got := matches(anyFlag, offers("dfrcactl "+command+" --")); !slices.Equal(got, want) {
					t.Errorf("for %s it offers %v, want %v", command, got, want)
				}
			}
		})
	}
}
