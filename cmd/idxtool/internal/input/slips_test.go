package input

import (
	"strings"
	"testing"
)

func TestDelimitedLines(t *testing.T) {
	check(t, Lines, []example{
		{name: "colon", text: "root:x:0:0\nbare\n", opts: Options{Delimiter: ':'}, want: "1:root=x:0:0|2:bare", quiet: true},
		{name: "trimmed", text: "a = b = c \n  \n", opts: Options{Delimiter: '=', Trim: true}, want: "1:a=b = c", note: "1 empty line"},
		{name: "blank", text: " # c\n a \t b  c \n \nd\n", opts: Options{Delimiter: Blank}, want: "2:a=b  c |4:d", note: "1 comment line and 1 empty line"},
		{name: "another comment", text: "#fff white\n; c\n", opts: Options{Delimiter: Blank, Comment: ";"}, want: "1:#fff=white"},
		{name: "wrong delimiter", text: "a=1\n", opts: Options{Delimiter: ':'}, want: "1:a=1", note: "check --delimiter"},
		{name: "tab on purpose", text: "a:1\n", opts: Options{Delimiter: '\t'}, want: "1:a:1", quiet: true},
	})
	check(t, CSV, []example{{name: "blank", opts: Options{Delimiter: Blank}, fails: "--format lines"}})
}

func TestNotesOnLines(t *testing.T) {
	for text, want := range map[string]string{
		"a@x.example  root\nb@x.example  ann":      "--delimiter blank",
		"# mail\nbad.example REJECT go away":       "--delimiter blank",
		"postmaster root\nabuse\troot\nwww root":   "--delimiter blank",
		"x.example smtp:[relay]\ny.example local:": "--delimiter blank",
		"5BAA61E4:3\n7C4A8D09:12":                  "--delimiter ':'",
		"root:x:0:0:The Boss\nbin:x:1:1:Binaries":  "--delimiter ':'",
		"a|1":                                 "--delimiter '|'",
		"Ada Lovelace|1815\nAlan Turing|1912": "--delimiter '|'",
		"http://x.example/a|1\nhttp://x.example/b|2":     "--delimiter '|'",
		"colour = deep red\nsize = 3":                    "--delimiter '='",
		`"a"` + "\t" + `"1"`:                             "--format tsv",
		"Staff list\t\na\t1\nb\t2\nc\t3":                 "if it is a title, add --skip 1",
		"```\na\nb\n```":                                 "--comment '```'",
		"a,1":                                            "--delimiter ','",
		"email\tname\nada@x.example\tAda":                "--skip 1",
		"email\nada@x.example\nalan@x.example":           "--skip 1",
		"a\t1\nb\t2\nTotal\t3":                           "--skip-last 1",
		"https://x.example/?a=1\nhttps://y.example/?a=2": "",
		"2001:db8::1\nfe80::2":                           "",
		"00:1b:44:11:3a:b7\n02:1b:44:11:3a:b8":           "",
		"2024-01-01 10:00:00\n2024-01-02T11:00:00Z":      "",
		"user:1\nuser:2\nuser:3":                         "",
		"YQ==\nYg==":                                     "",
		"Ada Lovelace\nAlan Turing":                      "",
		"to be or not\nall the world":                    "",
		"C:\\a\nD:\\b":                                   "",
		"name\nof\ntotal":                                "",
		"a\tx:1\nb\ty:2":                                 "",
	} {
		_, notes, err := readAll(strings.NewReader(text), Options{Guessed: true})
		if err != nil || !strings.Contains(notes, want) || want == "" && notes != "" {
			t.Errorf("%q: got the notes %q and error %v, want %q", text, notes, err, want)
		}
	}
}

func TestSlipsInTables(t *testing.T) {
	const padded = "ann, \"Oslo, NO\"\nbob, \"Rome, IT\" \n"
	check(t, CSV, []example{
		{name: "header of words", text: "email,name\nada@x.example,Ada", want: "1:email=name|2:ada@x.example=Ada", note: "--header"},
		{name: "header above dates", text: "wer,wann\nAda,2024-01-01\nBo,2024-01-02", want: "1:wer=wann|2:Ada=2024-01-01|3:Bo=2024-01-02", note: "--header"},
		{name: "no header", text: "apple,fruit\nleek,vegetable\nTotal Recall,film", want: "1:apple=fruit|2:leek=vegetable|3:Total Recall=film", quiet: true},
		{name: "total", text: "a,x,3\nb,y,5\nTotal,,8\n\n", want: "1:a=x,3|2:b=y,5|3:Total=,8", note: "line 3 is read as data; if it is a total or a footer, add --skip-last 1"},
		{name: "total not last", text: "total,3\nb,5\n", want: "1:total=3|2:b=5", quiet: true},
		{name: "remark", text: "a,1\nb,2\nc,3\nMade by me,\n", want: "1:a=1|2:b=2|3:c=3|4:Made by me=", note: "--skip-last 1"},
		{name: "count", text: "a,1\nb,2\n(2 rows)\n", fails: "line 3...--skip-last"},
		{name: "bars", text: "a|1\nb|2\n", want: "1:a|1|2:b|2", note: "--delimiter '|'"},
		{name: "spaces", text: "bad.example REJECT go away\n", opts: Options{Delimiter: ' ', Ragged: true},
			want: "1:bad.example=REJECT,go,away", note: "--format lines --delimiter blank"},
		{name: "hidden quote", text: padded, opts: Options{Value: "2"}, fails: "line 1...--trim"},
		{name: "hidden quote in one row", text: "a, b\nc, d\n" + padded[:16], fails: "line 3...--trim"},
		{name: "hidden quote not used", text: padded, opts: Options{KeysOnly: true}, want: "1:ann|2:bob"},
		{name: "hidden quote trimmed", text: padded + " \" c \", \"1\n2\"\n , \n", opts: Options{Trim: true}, want: "1:ann=Oslo, NO|2:bob=Rome, IT|3:c=1\n2"},
		{name: "trimmed rest", text: "a , b , c\n", opts: Options{Trim: true}, want: "1:a=b,c", quiet: true},
		{name: "whole hidden quote", text: "a,b\nc, \"d\"\n", want: `1:a=b|2:c= "d"`, note: "line 2 has a space before a quote"},
		{name: "inches", text: "a, \"5,b\n", want: `1:a=" ""5",b`},
		{name: "stray quotes", text: "a,\"open\nb,x\nc,close\"\n", want: "1:a=open\nb,x\nc,close", note: "--no-quotes"},
		{name: "an address", text: "a,\"1 Main St\nOslo, NO\"\n", want: "1:a=1 Main St\nOslo, NO", quiet: true},
	})
	check(t, TSV, []example{
		{name: "commas", text: "a,1\n", want: "1:a,1", note: "--delimiter ','"},
		{name: "stray quotes", text: "a\t\"open\nb\tx\nc\tclose\"\nd\ty", want: "1:a=open\nb\tx\nc\tclose|4:d=y", note: "line 1 joins 3 lines into one row; if quotes are ordinary characters in this file, add --no-quotes"},
		{name: "empty cell trimmed", text: "a\t\t \"b\"\n", opts: Options{Trim: true}, want: "1:a=\tb"},
	})
}

func TestSeveralColumns(t *testing.T) {
	const people = "id,first,last\n1,Ada,\"King, L\"\n"
	check(t, CSV, []example{
		{name: "value", text: people, opts: Options{Key: "id", Value: "last, first"}, want: `2:1="King, L",Ada`, quiet: true},
		{name: "key", text: people, opts: Options{Key: "first,id"}, want: "2:Ada,1=King, L"},
		{name: "numbers", text: "a,b,c,d\n", opts: Options{Key: "3,1"}, want: "1:c,a=b,d"},
		{name: "all of the row", text: "a,b\n1,2\n", opts: Options{Key: "a,b"}, want: "2:1,2"},
		{name: "very name", text: "id;a;b;a,b\n1;2;3;4\n", opts: Options{Key: "id", Value: "a,b"}, want: "2:1=4"},
		{name: "very name of digits", text: "id,\"1,2\"\na,b\n", opts: Options{Value: "1,2"}, want: "2:a=b"},
		{name: "ragged", text: "a,1,2\nb,3\n", opts: Options{Value: "2,3", Ragged: true}, want: "1:a=1,2|2:b=3,"},
		{name: "missing", text: people, opts: Options{Key: "id", Value: "first,age"}, fails: `no column is named "age"`},
	})
	check(t, TSV, []example{{name: "value", text: "a\tb\tc\n", opts: Options{Value: "3,2"}, want: "1:a=c\tb"}})
}

func TestSlipsInJSON(t *testing.T) {
	const user = `{"id":1,"user":{"name":"Ada, L","a.b":{"c":2}},"x.y":3,"x":{"y":4},"id,x.y":5}`
	const optional = `{"key":"a","n":1}` + "\n" + `{"key":"b"}` + "\n" + `{"key":"c","n":null}`
	check(t, JSONL, []example{
		{name: "nested", text: user, opts: Options{Key: "User.Name", Value: "user.a.b.c"}, want: "1:Ada, L=2", quiet: true},
		{name: "very names", text: user, opts: Options{Key: "x.y", Value: "id,x.y"}, want: "1:3=5"},
		{name: "several", text: user, opts: Options{Key: "id,user.name", Value: "x.y,id"}, want: `1:1,"Ada, L"=3,1`},
		{name: "not an object", text: user, opts: Options{Key: "id.x"}, fails: `no field "id.x"`},
		{name: "optional", text: optional, opts: Options{Value: "n"}, fails: "line 2...--ragged"},
		{name: "optional taken", text: optional, opts: Options{Value: "n", Ragged: true}, want: "1:a=1|2:b|3:c", quiet: true},
		{name: "nulls", text: `{"key":"a","value":null}` + "\n" + `{"key":"b","value":null}`, want: "1:a=null|2:b=null", note: "2 null values, from line 1"},
		{name: "binary null", text: `{"key":"a","value_base64":null}`, want: "1:a"},
		{name: "binary true", text: `{"key":"a","value_base64":true}`, fails: "not base64"},
		{name: "binary number", text: `{"key_base64":1234}`, fails: "not base64"},
		{name: "trimmed", text: `{"key":" a ","value_base64":"IGE="}`, opts: Options{Trim: true}, want: "1:a= a"},
	})
}

func TestSkipLast(t *testing.T) {
	two := Options{SkipLast: 2, Comment: "#"}
	check(t, Lines, []example{
		{name: "rows", text: "a\n\nb\nc\nd\n\t\t\n# e\n\n", opts: two, want: "1:a|3:b", note: "2 rows at the end"},
		{name: "too few", text: "a\n", opts: Options{SkipLast: 1 << 63}, note: "1 row at the end"},
	})
	check(t, CSV, []example{
		{name: "malformed", text: "a,\"1\n2\"\nb,3\n\"Total\" 5\n,\n\"x\ny\",1,2,3\n", opts: two, want: "1:a=1\n2|3:b=3"},
		{name: "footers outnumber rows", text: "a;1\nby me, today\nand you, too\n", opts: two, want: "1:a=1"},
		{name: "line of an error", text: "a,1\nb,2\nc\nd,4\ne\nf\n", opts: two, fails: "line 3"},
	})
	check(t, JSONL, []example{{name: "not JSON", text: "{\"key\":1}\n{}\ndone\n", opts: two, want: "1:1"}})
}

func TestSlipsInBytes(t *testing.T) {
	zeros := strings.Repeat("\x00", 512)
	check(t, Lines, []example{
		{name: "rows of tabs", text: "a\t1\n\t\n\t\t\nb\n", want: "1:a=1|4:b", note: "2 empty lines"},
		{name: "latin1", text: "\x81\x80\xe9", opts: Options{Encoding: named("iso-8859-1")}, want: "1:\u0081€é", quiet: true},
		{name: "latin2", text: "\x81\xb3", opts: Options{Encoding: named("latin2")}, want: "1:\u0081ł"},
		{name: "windows", text: "\x81", opts: Options{Encoding: named("cp1252")}, fails: "not valid cp1252"},
		{name: "ascii", text: "a\né", opts: Options{Encoding: named("ascii")}, fails: "line 2...not valid us-ascii"},
		{name: "UTF-8 after all", text: "é", opts: Options{Encoding: named("latin1")}, want: "1:Ã©", note: "looks like UTF-8"},
		{name: "padded gzip", text: gzipped("a\n") + gzipped("b\n") + zeros, want: "1:a|2:b", quiet: true},
		{name: "more after the padding", text: gzipped("a\n") + zeros + "x", fails: "damaged"},
		{name: "second member cut", text: gzipped("a\n") + gzipped("b\n")[:3], fails: "truncated"},
	})
	check(t, CDBText, []example{
		{name: "C strings", text: "+2,0:a\x00->\n+2,0:b\x00->\n\n", want: "1:a\x00|2:b\x00", note: "every key ends in a NUL"},
		{name: "integers", text: "+4,0:a\x00\x00\x00->\n\n", want: "1:a\x00\x00\x00", quiet: true},
	})
}

func TestSeriesMatchesColumnsByName(t *testing.T) {
	const first = "id,first,last\n1,Ada,King\n"
	for _, e := range []example{
		{name: "swapped", text: "id,last,first\n2,Turing,Alan", opts: Options{Key: "id"}, want: "2:2=Alan,Turing", note: "matched by name"},
		{name: "key moved", text: "Last,ID,First\nTuring,2,Alan", opts: Options{Header: true}, want: "2:2=Alan,Turing"},
		{name: "numbers", text: "id,last,first\n2,Turing,Alan", opts: Options{Header: true, Value: "2"}, want: "2:2=Alan"},
		{name: "names", text: "last,id\nTuring,2", opts: Options{Key: "id", Value: "last"}, want: "2:2=Turing", quiet: true},
		{name: "lacking and new", text: "id,last,age\n2,Turing,41", opts: Options{Key: "id"}, want: "2:2=,Turing,41"},
		{name: "renamed", text: "id,given,last\n2,Alan,Turing", opts: Options{Key: "id"}, want: "2:2=Alan,Turing", note: "id,given,last"},
		{name: "same", text: " ID,first,last\n2,Alan,Turing", opts: Options{Header: true}, want: "2:2=Alan,Turing", quiet: true},
		{name: "no header", text: "2,Alan,Turing\n3,Bo,Li", opts: Options{Header: true}, want: "2:3=Bo,Li",
			note: `line 1, "2,Alan,Turing", is taken as its header, but in starts with "id,first,last"`},
	} {
		e.opts.Format, e.opts.Series = CSV, new(Series)
		if _, notes, err := readAll(strings.NewReader(first), e.opts); err != nil || notes != "" {
			t.Fatalf("%s: the first input gave the notes %q and error %v", e.name, notes, err)
		}
		check(t, CSV, []example{e})
	}
}
