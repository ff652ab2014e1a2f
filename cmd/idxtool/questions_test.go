package main

import "testing"

func TestAnswersLineUp(t *testing.T) {
	for _, flags := range []string{"", "--kind intmap", "--key-type int", "--kind locator --fingerprint-bits 32", "--shards 2"} {
		inFolder(t, nil)
		tool(t, "1\t10\n2\t20\n", "build -o ix "+flags).exits(0)
		const asked = "2\n3\n\n1\n4\n"
		tool(t, asked, "get ix --default none").exits(0).prints("2\t20\n3\tnone\n\tnone\n1\t10\n4\tnone\n")
		tool(t, "", "get ix --pread --default none 3 1").exits(0).prints("none\n10\n")
		tool(t, asked, "get ix --missing").exits(0).prints("3\n4\n")
		tool(t, "", "get ix --missing 1 3").exits(0).prints("3\n")
	}
	tool(t, "1\tx\n", "get ix --missing").exits(0, "cut -f1").prints("1\tx\n")
	tool(t, "1\tx\n", "get ix --default none").exits(2, "cut -f1")
	tool(t, "1\t10\n", "build -o i.idx --kind intmap").exits(0)
	tool(t, "", "get i.idx --default none --format jsonl 1 0x2").exits(0).prints(`{"key":1,"value":10}` + "\n" + `{"key":2,"value":"none"}` + "\n")
}

func TestDumpKeysOnly(t *testing.T) {
	inFolder(t, nil)
	tool(t, `{"key":"a","value":"1\n2"}`+"\n"+`{"key":"b","deleted":true}`, "build -o m.idx --format jsonl").exits(0)
	tool(t, "", "dump m.idx --keys-only").exits(0, "1 tombstone").prints("a\n")
	tool(t, "", "dump m.idx --keys-only --format jsonl").exits(0).prints(`{"key":"a"}` + "\n" + `{"key":"b","deleted":true}` + "\n")
	tool(t, "1\t2\n", "build -o i.idx --kind intmap").exits(0)
	tool(t, "", "dump i.idx --keys-only").exits(0).prints("1\n")
}

func TestMergeKeepsAllValues(t *testing.T) {
	inFolder(t, map[string]string{"gone": "b\n"})
	tool(t, "a\t1\nb\t1\n", "build -o 1.idx").exits(0)
	tool(t, "a\t2\n", "build -o 2.idx --delete gone -").exits(0)
	tool(t, "a\t3\nb\t3\n", "build -o 3 --shards 2").exits(0)
	for _, out := range []string{"all.idx", "all --shards 2"} {
		tool(t, "", "merge --on-duplicate all 1.idx 2.idx 3 -o "+out).exits(0)
	}
	for _, path := range []string{"all.idx", "all"} {
		tool(t, "", "dump", path).exits(0).prints("a\t1\na\t2\na\t3\nb\t3\n")
	}
	tool(t, "", "merge --on-duplicate last 1.idx 3 -o last.idx").exits(0)
	tool(t, "", "dump last.idx").exits(0).prints("a\t3\nb\t3\n")
}

func TestNearestKeys(t *testing.T) {
	for _, flags := range []string{"", "--layout packed --compress fast", "--shards 3"} {
		inFolder(t, map[string]string{"gone": "4479\n"})
		tool(t, "44\tUK\n447\tmobile\n447\tpager\n48\tPL\n", "build -o ix --on-duplicate all --delete gone - "+flags).exits(0)
		for _, get := range []string{"get ix", "get ix --pread"} {
			tool(t, "4479123\n4420\n45\n44\n", get+" --longest-prefix").exits(1).prints("4479123\tmobile\n4420\tUK\n44\tUK\n")
			tool(t, "4479123\n1\n48\n9\n", get+" --floor --default none").exits(0).prints("4479123\tmobile\n1\tnone\n48\tPL\n9\tPL\n")
			tool(t, "", get+" --floor --all --format lines 45").exits(0).prints("447\tmobile\n447\tpager\n")
			tool(t, "", get+" --longest-prefix --missing 45 449").exits(0).prints("45\n")
		}
	}
	tool(t, "-10\tcold\n5\twarm\n", "build -o i.idx --key-type int").exits(0)
	tool(t, "-11\n-3\n40\n", "get i.idx --floor").exits(1).prints("-3\tcold\n40\twarm\n")
	tool(t, "", "get i.idx --longest-prefix 5").exits(2, "--floor")
	tool(t, "10.0.0.0\tten\n2001:db8::\tsix\n", "build -o ip.idx --key-type ip").exits(0)
	tool(t, "", "get ip.idx --floor --format jsonl 10.1.2.3 ::1 2001:db8::9").exits(1, `"::1" not found`).
		prints(`{"key":"10.0.0.0","value":"ten"}` + "\n" + `{"key":"2001:db8::","value":"six"}` + "\n")
}
