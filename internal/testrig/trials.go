package testrig

import (
	"cmp"
	"os"
	"strconv"
	"testing"
)

// Trials multiplies the number of scenes or windows, for the figures in the docs. UCAD_TRIALS sets it.
func Trials(t testing.TB) int {
	t.Helper()
	count, err := strconv.Atoi(cmp.Or(os.Getenv("UCAD_TRIALS"), "1"))
	if err != nil {
		t.Fatal(err)
	}
	return count
}
