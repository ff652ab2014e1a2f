package input

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
)

// isName reports whether column, as given to --key or --value, is a name and not a number.
func isName(column string) bool { return !isColumnNumber(column) }

func isColumnNumber(column string) bool { return strings.Trim(column, "0123456789") == "" }

// splitColumns returns the columns or the fields in a list such as "first,last".
func splitColumns(list string) []string {
	if list == "" {
		return nil
	}
	columns := strings.Split(list, ",")
	for i, column := range columns {
		if columns[i] = strings.TrimSpace(column); columns[i] == "" || len(columns) == 1 {
			return []string{list}
		}
	}
	return columns
}

// HasHeader reports whether the options say that a table's first row names its columns.
func (o *Options) HasHeader() bool {
	return o.Header || slices.ContainsFunc(slices.Concat(splitColumns(o.Key), splitColumns(o.Value)), isName)
}

// names returns the columns that are chosen by name.
func (t *table) names() []string { return onlyNames(slices.Concat(t.keyColumns, t.valueColumns)) }

func onlyNames(columns []string) (names []string) {
	for _, column := range columns {
		if isName(column) {
			names = append(names, column)
		}
	}
	return names
}

// chooseColumns settles whether --key and --value are lists, or names that have a comma.
func (t *table) chooseColumns(readings []reading) {
	choose := func(list string) []string {
		columns := splitColumns(list)
		names := onlyNames(columns)
		for _, r := range readings {
			for _, row := range r.rows {
				if len(columns) > 1 && row.has(list) {
					return []string{list}
				}
				if row.hasAll(names) {
					return columns
				}
			}
		}
		return columns
	}
	t.keyColumns, t.valueColumns = choose(t.Key), choose(t.Value)
	t.headed = t.Header || t.names() != nil
}

// cellAt returns a cell of a row, or an empty one if the row has no such column.
func cellAt(cells [][]byte, column int) []byte {
	if column < 0 || column >= len(cells) {
		return nil
	}
	return cells[column]
}

// plainName returns what is left of a column's name without its letter case and decoration.
func plainName(cell []byte) string {
	return strings.ToLower(string(bytes.TrimSpace(bytes.Trim(cell, decoration))))
}

// decoration may stand around a name in a header, as in #id.
const decoration = `#" `

// sameName compares names as people do, without regard to letter case or the spaces around them.
func sameName(a, b []byte) bool { return bytes.EqualFold(bytes.TrimSpace(a), bytes.TrimSpace(b)) }

// columnsNamed returns the columns of header that match name best.
func columnsNamed(header [][]byte, name string) (columns []int) {
	undecorated := func(cell, name []byte) bool { return sameName(bytes.Trim(cell, decoration), name) }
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

// findColumns is findColumn for a list.
func (t *table) findColumns(flag string, list []string, first [][]byte) (columns []int, _ error) {
	for _, name := range list {
		column, err := t.findColumn(flag, name, first)
		if err != nil {
			return nil, err
		}
		columns = append(columns, column)
	}
	return columns, nil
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
		case !t.headed || columnsNamed(first, column) == nil: // a column may be named 2024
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
