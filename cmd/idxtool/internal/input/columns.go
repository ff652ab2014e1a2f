package input

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
)

// isName reports whether column, as given to --key or --value, is a name and not a number.
func isName(column string) bool { return strings.Trim(column, "0123456789") != "" }

// sameName compares names as people do, without regard to letter case or the spaces around them.
func sameName(a, b []byte) bool { return bytes.EqualFold(bytes.TrimSpace(a), bytes.TrimSpace(b)) }

// columnsNamed returns the columns of header that match name best.
func columnsNamed(header [][]byte, name string) (columns []int) {
	undecorated := func(cell, name []byte) bool { return sameName(bytes.Trim(cell, `#" `), name) }
	for _, matches := range []func(a, b []byte) bool{bytes.Equal, sameName, undecorated} {
		for i, cell := range header {
			if matches(cell, []byte(name)) {
				columns = append(columns, i)
			}
		}
		if columns != nil {
			break
		}
	}
	return columns
}

// findColumn returns the column, from 0, that flag chooses in a table whose first row is given.
func (t *table) findColumn(flag, column string, first [][]byte) (int, error) {
	if !isName(column) {
		n, err := strconv.Atoi(column)
		switch {
		case err == nil && n >= 1 && (n <= len(first) || t.Ragged):
			return n - 1, nil
		case n == 0:
			return 0, Refuse("%s %s: columns are numbered from 1", flag, column)
		case !t.HasHeader() || columnsNamed(first, column) == nil: // a column may be named 2024
			return 0, Refuse("%s %s: the row has only %s; check the number, and --delimiter",
				flag, column, display.Count(uint64(len(first)), "column"))
		}
	}
	switch columns := columnsNamed(first, column); len(columns) {
	case 0:
		return 0, Refuse("%s: no column is named %q: the header has %s", flag, column, listNames(first))
	case 1:
		return columns[0], nil
	default:
		return 0, Refuse("columns %d and %d are both named %q: give %s a number, with --header",
			columns[0]+1, columns[1]+1, column, flag)
	}
}

func listNames(names [][]byte) string {
	const most = 20
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, display.Quote(name))
	}
	if len(names) > most {
		quoted = append(quoted, fmt.Sprintf("%d more", len(names)-most))
	}
	if quoted == nil {
		return "no fields"
	}
	return display.List(quoted)
}
