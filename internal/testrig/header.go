package testrig

import (
	"os/exec"
	"strings"
	"testing"
)

// CheckDeclarations compiles a binding's api.h, in the working directory,
// against the library's own header. Every function in its FUNCTIONS list must
// have the same type there. More C may declare or assert other things.
func CheckDeclarations(t testing.TB, header, moreC string) {
	t.Helper()
	compile := func(source string) (string, error) {
		command := exec.Command(Tool(t, "cc"), "-fsyntax-only", "-Werror", "-I.", "-xc", "-")
		command.Stdin = strings.NewReader("#include <" + header + ">\n" + source)
		output, err := command.CombinedOutput()
		return string(output), err
	}
	if output, err := compile(""); err != nil {
		Skip(t, "%s is not installed; `make test` installs it\n%s", header, output)
	}
	output, err := compile(`#include "api.h"
` + moreC + `
#define SAME_TYPE(result, name, parameters, arguments) result (*ours_##name) parameters = name;
FUNCTIONS(SAME_TYPE)`)
	if err != nil {
		t.Fatalf("api.h disagrees with %s:\n%s", header, output)
	}
}
