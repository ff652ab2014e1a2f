package input

import (
	"bytes"
	"slices"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
)

// Series is what the inputs of one build must agree on. The zero value is ready for the first.
type Series struct {
	hasEmptyKey bool // an input had a lone tab, and it was read as the empty key

	// Of the first table that has a header:
	name       string
	header     []byte   // as written
	names      [][]byte // of all its columns
	key, value [][]byte // the names of the columns that it gave to each
}

// absent stands for a column that another table of the series has, and this one lacks.
const absent = -1

// joinSeries is called with a table's header in t.cells. It makes the columns that were not chosen
// by name follow those of the first table, wherever this one has them.
func (t *table) joinSeries() {
	s, header := t.Series, t.cells[:t.named]
	value := t.value
	if value == nil {
		value = t.otherColumns()
	}
	if s.names == nil {
		s.name, s.header, s.names = t.name, t.header, namesAt(header, t.allColumns())
		s.key, s.value = namesAt(header, t.key), namesAt(header, value)
		return
	}
	byName := func(columns []string) bool { return columns != nil && !slices.ContainsFunc(columns, isColumnNumber) }
	keyByName, valueByName := byName(t.keyColumns), t.KeysOnly || byName(t.valueColumns)
	if keyByName && valueByName || slices.EqualFunc(header, s.names, sameName) {
		return
	}

	moved := !keyByName && t.follow(&t.key, s.key)
	if t.value != nil {
		moved = !valueByName && t.follow(&t.value, s.value) || moved
	} else if !valueByName {
		moved = t.orderRest() || moved
	}
	here, there := display.Quote(t.header), display.Quote(s.header)
	switch shared := locate(s.names, header, t.allColumns()); {
	case moved:
		t.notef("its header is %s and that of %s is %s; the columns are matched by name", here, s.name, there)
	case len(shared) != len(header) || slices.Contains(shared, absent):
		t.notef("line %d, %s, is taken as its header, but %s starts with %s; if the line is data, put the header above it",
			t.record.Line, here, s.name, there)
	}
}

// follow points columns at the given names if the header has them all, and reports whether that
// changed them.
func (t *table) follow(columns *[]int, names [][]byte) bool {
	found := locate(names, t.cells, t.allColumns())
	if slices.Contains(found, absent) || slices.Equal(found, *columns) {
		return false
	}
	*columns = found
	return true
}

// orderRest sets t.restOrder if a column of the value has another place than in the first table,
// and reports whether it did. Columns that are new come last.
func (t *table) orderRest() bool {
	s, mine := t.Series, t.otherColumns()
	order, moved := locate(s.value, t.cells, mine), false
	for place, column := range order {
		moved = moved || column != absent && slices.Index(mine, column) != place
	}
	if !moved {
		return false
	}
	added := slices.DeleteFunc(mine, func(column int) bool { return slices.Contains(order, column) })
	s.value, t.restOrder = append(s.value, namesAt(t.cells, added)...), append(order, added...)
	return true
}

// locate returns, for each name, the one of the given columns of header that has it, or absent.
// A name that comes twice gets two columns.
func locate(names, header [][]byte, among []int) (columns []int) {
	free := map[string][]int{}
	for _, column := range among {
		name := plainName(header[column])
		free[name] = append(free[name], column)
	}
	for _, name := range names {
		column, name := absent, plainName(name)
		if left := free[name]; len(left) > 0 {
			column, free[name] = left[0], left[1:]
		}
		columns = append(columns, column)
	}
	return columns
}

func namesAt(header [][]byte, columns []int) (names [][]byte) {
	for _, column := range columns {
		names = append(names, bytes.Clone(cellAt(header, column)))
	}
	return names
}

// allColumns returns the columns that the header names.
func (t *table) allColumns() []int {
	columns := make([]int, t.named)
	for i := range columns {
		columns[i] = i
	}
	return columns
}

// otherColumns returns the columns that the header names, but for the key's.
func (t *table) otherColumns() []int {
	return slices.DeleteFunc(t.allColumns(), func(column int) bool { return slices.Contains(t.key, column) })
}
