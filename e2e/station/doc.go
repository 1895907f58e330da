// Package station tests `ucad run` and its deployment through the built binary.
package station
