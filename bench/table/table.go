// Package table prints the benchmarks' results as Markdown.
package table

import (
	"fmt"
	"strings"
)

// Header starts a table.
func Header(columns ...string) {
	fmt.Println()
	Row(columns...)
	fmt.Println(strings.Repeat("|---", len(columns)) + "|")
}

// Row prints one line of it.
func Row(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }

// Figure has three significant digits, and no exponent.
func Figure(value float64) string {
	switch {
	case value >= 100:
		return fmt.Sprintf("%.0f", value)
	case value >= 10:
		return fmt.Sprintf("%.1f", value)
	case value >= 0.1:
		return fmt.Sprintf("%.2f", value)
	}
	return fmt.Sprintf("%.2g", value)
}

// Micros is Figure in microseconds.
func Micros(seconds float64) string { return Figure(seconds * 1e6) }

// AtLeast is the Verdict on a lower limit.
func AtLeast(value, target float64) string {
	return Verdict(fmt.Sprint("≥ ", target), value >= target)
}

// AtMost is the Verdict on an upper limit.
func AtMost(value, target float64) string {
	return Verdict(fmt.Sprint("≤ ", target), value <= target)
}

// Verdict says whether a target was met.
func Verdict(target string, met bool) string {
	if met {
		return target + ", met"
	}
	return target + ", **missed**"
}
