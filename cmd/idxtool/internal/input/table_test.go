package input

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestCSV(t *testing.T) {
	id, header := Options{Key: "id"}, Options{Header: true}
	check(t, CSV, []example{
		{name: "empty"},
		{name: "every row is data", text: "id,n\n007,1e5\n", want: "1:id=n|2:007=1e5", note: "add --header"},
		{name: "one column", text: "a\n  \n\"\"\nb;c\nd", want: "1:a|2:  |3:|4:b;c|5:d"},
		{name: "rest of the row", text: "a,\"b\",\"c,d\",5\" disk\n", want: `1:a=b,"c,d","5"" disk"`},
		{name: "rest around the key", text: "a,b,c\n", opts: Options{Key: "2"}, want: "1:b=a,c"},
		{name: "numbers", text: "a,b,c\n", opts: Options{Key: "3", Value: "1"}, want: "1:c=a"},
		{name: "names", text: " Name , ID \nx,1\n", opts: Options{Key: "id", Value: "NAME"}, want: "2:1=x"},
		{name: "exact name wins", text: "ID,id\nx,1\n", opts: id, want: "2:1=x"},
		{name: "a year for a name", text: "id,2024\na,1\n", opts: Options{Key: "id", Value: "2024"}, want: "2:a=1"},
		{name: "empty key", text: "id,n\n,kg\na,1\n", opts: id, want: "2:=kg|3:a=1", note: "line 2 has an empty key"},
		{name: "padded key", text: "n, id\n1, a\n", opts: id, want: "2: a=1", note: `line 2 has a space around its key " a"`},
		{name: "joined exports", text: "id,n\na,1\n\ufeffid,n\n", opts: id, want: "2:a=1|3:\ufeffid=n", note: "line 3 repeats the header"},
		{name: "title as wide as the table", text: "Sales, May\nshop,n\na,1\n", opts: header, want: "2:shop=n|3:a=1", note: "if that is the header, add --skip 1"},
		{name: "title set apart", text: "Sales, May\n\nshop,n\na,x\n", opts: header, want: "3:shop=n|4:a=x", note: "add --skip 2"},
		{name: "comment as wide as the table", text: "id,n\n# c,d\na,1\n", opts: id, want: "2:# c=d|3:a=1", note: "line 2 is read as data"},
		{name: "cells padded unless quoted", text: "id, n\na, 1\nb,\"2,5\"\nc, 3\n", opts: id, want: "2:a= 1|3:b=2,5|4:c= 3", note: "a space follows the delimiter"},
		{name: "padded cells", text: "id, n\na, 1\n", opts: id, want: "2:a= 1", note: "a space follows the delimiter"},
		{name: "header alone", text: "id,n\n", opts: id},
		{name: "line breaks", text: "a,\"1\n\n#2\"\nb,\"3\r\n4\"\n", opts: Options{Comment: "#"}, want: "1:a=1\n\n#2|4:b=3\r\n4"},
		{name: "line breaks in CRLF", text: "a,\"1\r\n2\n3\"\r\nb,\"4\r\n5\"", want: "1:a=1\n2\n3|4:b=4\n5"},
		{name: "line breaks in CR", text: "a,\"1\r2\"\rb,3\r", want: "1:a=1\n2|3:b=3"},
		{name: "empty rows", text: "\n,\na,1\n  \n,\n,2\n", want: "3:a=1|6:=2", note: "4 empty lines"},
		{name: "semicolons", text: "a;1,5;x\nb;2;y\n", want: `1:a="1,5",x|2:b=2,y`, note: "';'"},
		{name: "quoted semicolons", text: "a,\"1;2\"\nb,\"3;4\"\n", want: "1:a=1;2|2:b=3;4"},
		{name: "tabs", text: encoded("utf-16le", "\ufeffa\t1\r\n"), want: "1:a=1"},
		{name: "pipes", text: "n|id\n1|a\n", opts: id, want: "2:a=1"},
		{name: "sep", text: "\ufeffsep=;\r\na;1,5\r\n", want: "2:a=1,5"},
		{name: "either delimiter", text: "a;1,5\nb;2,5\n", fails: "line 1...--delimiter ';'"},
		{name: "delimiter given", text: "a;1,5\nb;2,5\n", opts: Options{Delimiter: ';'}, want: "1:a=1,5|2:b=2,5"},
		{name: "delimiter at the end", text: "id,n,\na,1,\n", opts: id, want: "2:a=1"},
		{name: "title", text: "\"Best of, 2024\n\n# id\nid;n\na;1\n", opts: id, want: "5:a=1", note: "skipped 3 lines above the header on line 4"},
		{name: "title like the name", text: "ID\nid,n\na,1\n", opts: id, want: "3:a=1"},
		{name: "details", text: "Exported,today\nBy,me\nid,n\na,1\n", opts: id, want: "4:a=1", note: "skipped 2 lines"},
		{name: "padded title", text: "Report,,\n,,\nid,n,m\na,1,2\n", opts: header, want: "4:a=1,2", note: "skipped 2 lines"},
		{name: "comments", text: "# one, two, three\n# four\nid,n\na,1\n", opts: header, want: "4:a=1"},
		{name: "marked header", text: "#id,n\na,1\n", opts: header, want: "2:a=1"},
		{name: "marked header by name", text: "# id,n\na,1\n", opts: id, want: "2:a=1"},
		{name: "header or comment", text: "# by me, today\nid,n\na,1\n", opts: header, fails: "line 1...--comment '#'"},
		{name: "short header", text: "n,m\na,1,2\nb,3,4\n", opts: header, fails: "line 1: the row has 2 cells...--skip 1"},
		{name: "name among the data", text: "a,1\nb,2\nc,3\nid,4\n", opts: id, fails: "line 4...--skip 3"},
		{name: "comments and no header", text: "# a\n# b, c\n1,2,x\n", fails: "in: line 1...--comment '#'...--skip 2"},
		{name: "comments marked", text: "# a\n# b, \"c\n1,2,x\n", opts: Options{Comment: "#"}, want: "3:1=2,x", note: "2 comment lines"},
		{name: "keys like comments", text: "#fff,white\nx,y\n", want: "1:#fff=white|2:x=y"},
		{name: "title and no header", text: "Title\na,1\n", fails: "line 1...--skip 1"},
		{name: "skip", text: "\"Title\na,1\n", opts: Options{Skip: 1}, want: "2:a=1"},
		{name: "ragged", text: "a,1\nb,2\nc,3,4\n", fails: "line 3: the row has 3 cells, but line 1 has 2...--delimiter...--ragged"},
		{name: "ragged taken", text: "a,1\nb\nc,3,4\n", opts: Options{Ragged: true}, want: "1:a=1|2:b|3:c=3,4"},
		{name: "ragged with no key", text: "a,1\nb\n", opts: Options{Ragged: true, Key: "2"}, fails: "line 2...no cell 2"},
		{name: "not UTF-8", text: "a,1\nb,\xe9\n", fails: "line 2...not UTF-8...--encoding"},
		{name: "not its encoding", text: "a,1\nb,\x81\n", opts: Options{Encoding: named("shift_jis")}, fails: "line 2...--encoding"},
		{name: "open quote", text: "a,1\nb,\"2\nc,3\n", fails: "line 2...never closed"},
		{name: "after the quote", text: "a,\"1\"2\n", fails: "cell 2...--no-quotes"},
		{name: "no such name", text: "Title\nkey,n\na,1\n", opts: id, fails: `line 2: --key: no column is named "id"..."key" and "n"`},
		{name: "name twice", text: "id,id\na,1\n", opts: id, fails: "columns 1 and 2"},
		{name: "no such number", text: "a,1\n", opts: Options{Value: "3"}, fails: "--value 3...2 columns"},
		{name: "column 0", text: "a,1\n", opts: Options{Key: "0"}, fails: "from 1"},
	})
}

func TestTSV(t *testing.T) {
	check(t, TSV, []example{
		{name: "rest of the row", text: "a\tb,c\t5\" disk\n", want: "1:a=b,c\t5\" disk"},
		{name: "commas are data", text: "a,1\nb,2\n", want: "1:a,1|2:b,2"},
		{name: "quoted", text: "\"a\tb\"\t\"1\n2\"\n", want: "1:a\tb=1\n2"},
		{name: "no quotes", text: "\"a\" b\t\"1\t2\n", opts: Options{NoQuotes: true}, want: "1:\"a\" b=\"1\t2"},
	})
}

// However a table is saved, it gives the cells that were put in it.
func TestTablesAsSaved(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"a", "é", "7", " ", ",", ";", "\t", `"`, "\n", "#"}
	cell := func() (text string) {
		for range random.IntN(5) {
			text += pieces[random.IntN(len(pieces))]
		}
		return text
	}
	for range 300 {
		table := [][]string{{"Value", "Other", "Key"}}
		var want []string
		for range random.IntN(8) {
			row := []string{cell(), cell(), cell() + "k"}
			table, want = append(table, row), append(want, row[2]+"="+row[0])
		}
		var saved bytes.Buffer
		w := csv.NewWriter(&saved)
		w.Comma = rune(",;\t"[random.IntN(3)])
		saved.WriteString([]string{"", "A title\n\n", "# a, b\n", fmt.Sprintf("sep=%c\n", w.Comma)}[random.IntN(4)])
		if err := w.WriteAll(table); err != nil {
			t.Fatal(err)
		}
		text := strings.TrimSuffix(saved.String(), []string{"", "\n"}[random.IntN(2)])
		text = strings.ReplaceAll(text, "\n", []string{"\n", "\r\n", "\r"}[random.IntN(3)])
		text = []string{text, "\ufeff" + text, encoded("utf-16be", "\ufeff"+text), gzipped(text)}[random.IntN(4)]

		got, _, err := readAll(strings.NewReader(text), Options{Format: CSV, Key: "key", Value: "value"})
		for i := range got {
			_, got[i], _ = strings.Cut(got[i], ":")
		}
		if err != nil || !slices.Equal(got, want) {
			t.Fatalf("%q: got %q and error %v, want %q", text, got, err, want)
		}
	}
}
