// Package tomlkeys moves settings between TOML, dotted keys and tagged structs,
// with errors that name the key as the user typed it.
package tomlkeys

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/BurntSushi/toml"

	"github.com/ucad-dsp/ucad/internal/format/textfile"
	"github.com/ucad-dsp/ucad/internal/format/units"
)

const (
	maxFileBytes = 1 << 20
	// maxNesting keeps the parser, whose memory grows with the square of the depth, within reason.
	maxNesting = 64
)

// Tree is a TOML table: its values are scalars, slices, or tables in turn.
type Tree = map[string]any

// ReadFile parses a TOML file of up to 1 MiB.
func ReadFile(path string) (Tree, error) {
	text, err := textfile.ReadFile(path, maxFileBytes, mend)
	if err != nil {
		return nil, err
	}
	tree, err := Parse(string(text))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return tree, nil
}

// mend drops what a comment holds of a legacy code page, such as a degree sign,
// and makes plain the no-break spaces that come with text from a web page.
// Strings stay as they are.
func mend(text []byte) []byte {
	const noBreakSpace = "\u00a0"
	if utf8.Valid(text) && !bytes.Contains(text, []byte(noBreakSpace)) {
		return text
	}
	tokens := regexp.MustCompile(`"""(?s:\\.|.)*?"""|'''(?s:.)*?'''|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*|` + noBreakSpace)
	return tokens.ReplaceAllFunc(text, func(token []byte) []byte {
		switch {
		case token[0] == '#':
			return bytes.ToValidUTF8(token, nil)
		case string(token) == noBreakSpace:
			return []byte(" ")
		}
		return token
	})
}

// Parse parses TOML.
func Parse(text string) (Tree, error) {
	lines := strings.Split(text, "\n")
	for index, line := range lines {
		key, _, _ := strings.Cut(line, "=")
		isKey := !strings.ContainsAny(key, "#,")
		if (isKey && strings.Count(key, ".") > maxNesting) || strings.Count(line, "{")-strings.Count(line, "}") > maxNesting || strings.Contains(line, strings.Repeat("[", maxNesting)) {
			return nil, fmt.Errorf("line %d nests deeper than the limit of %d; no setting needs that", index+1, maxNesting)
		}
	}
	tree := Tree{}
	_, err := toml.Decode(text, &tree)
	if syntax, is := errors.AsType[toml.ParseError](err); is {
		line := strings.TrimSpace(lines[min(max(syntax.Position.Line, 1), len(lines))-1])
		return nil, fmt.Errorf("line %d (%.60s) is not TOML: %s; %s", syntax.Position.Line, line, syntax.Message, syntaxRemedy(line))
	}
	return tree, err
}

// syntaxRemedy spells the line out where all that it lacks is the quotes round a unit.
func syntaxRemedy(line string) string {
	line, _, _ = strings.Cut(line, "#")
	key, value, _ := strings.Cut(line, "=")
	key, value = strings.TrimSpace(key), strings.TrimSpace(value)
	if parse := units.ForKey(key); parse != nil {
		if _, err := parse(value); err == nil && strings.TrimRightFunc(value, unicode.IsLetter) != value {
			return fmt.Sprintf("a unit needs quotes: write %s = %q", key, value)
		}
	}
	return `write key = value, with text in straight quotes and numbers like 2.4e9 or "433.92 MHz"`
}

// Has reports whether the tree holds a dotted key.
func Has(tree Tree, key string) bool {
	name, rest, nested := strings.Cut(key, ".")
	value, found := tree[name]
	if !nested {
		return found
	}
	table, _ := value.(Tree)
	return Has(table, rest)
}

// Set puts a value at a dotted key; nil removes the key.
func Set(tree Tree, key string, value any) {
	name, rest, nested := strings.Cut(key, ".")
	table, isTable := tree[name].(Tree)
	switch {
	case !nested && value == nil:
		delete(tree, name)
	case !nested:
		tree[name] = value
	case isTable:
		Set(table, rest, value)
	case value != nil:
		table = Tree{}
		tree[name] = table
		Set(table, rest, value)
	}
}
