// Command keys lists the configuration keys of the release whose tree it is copied into.
package main

import (
	"fmt"
	"reflect"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/tomlkeys"
)

func main() {
	for _, key := range tomlkeys.Keys(reflect.TypeFor[config.Config]()) {
		fmt.Println(key)
	}
}
