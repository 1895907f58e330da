package tomlkeys

import (
	"math"
	"reflect"
	"regexp"
	"strings"
)

// Keys lists every dotted key of a struct type, tables included.
func Keys(of reflect.Type) (keys []string) {
	for of.Kind() == reflect.Pointer || of.Kind() == reflect.Slice {
		of = of.Elem()
	}
	if of.Kind() != reflect.Struct {
		return nil
	}
	for _, field := range reflect.VisibleFields(of) {
		if name, _ := tagOf(field); name != "" {
			keys = append(keys, name)
			for _, inner := range Keys(field.Type) {
				keys = append(keys, name+"."+inner)
			}
		}
	}
	return keys
}

// nearestKey weighs the name above the table, so that it also finds a key that
// stands in the wrong table, or lacks its unit.
func nearestKey(root reflect.Type, unknown string) (nearest string) {
	unknown = regexp.MustCompile(`\[\d+]`).ReplaceAllString(strings.ToLower(unknown[:min(len(unknown), 80)]), "")
	table, name := splitKey(unknown)
	least := math.MaxInt
	for _, key := range Keys(root) {
		keyTable, keyName := splitKey(key)
		cost := 4 * editDistance(name, keyName)
		if len(name) > 2 && (strings.HasPrefix(keyName, name) || strings.HasPrefix(name, keyName+"_") || strings.HasSuffix(name, "_"+keyName)) {
			cost = min(cost, 6+cost/16)
		}
		if keyTable != table {
			cost += 5
		}
		if cost < least {
			nearest, least = key, cost
		}
	}
	return nearest
}

func splitKey(key string) (table, name string) {
	dot := strings.LastIndexByte(key, '.')
	return key[:dot+1], key[dot+1:]
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
