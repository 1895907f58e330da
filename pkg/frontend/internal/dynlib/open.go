package dynlib

/*
#cgo linux LDFLAGS: -ldl
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

// dlerror belongs to the thread, so it is read within the same call.
static void *open_library(const char *name, char **problem) {
	void *library = dlopen(name, RTLD_NOW | RTLD_LOCAL);
	if (!library) *problem = strdup(dlerror());
	return library;
}
*/
import "C"

import (
	"errors"
	"unsafe"
)

// Open loads a library for the life of the process.
func Open(name string) (unsafe.Pointer, error) {
	cName := C.CString(name)
	defer C.free(unsafe.Pointer(cName))
	var problem *C.char
	if library := C.open_library(cName, &problem); library != nil { //nolint:gocritic // It sees cgo's own check of the pointer.
		return library, nil
	}
	defer C.free(unsafe.Pointer(problem))
	return nil, errors.New(C.GoString(problem))
}
