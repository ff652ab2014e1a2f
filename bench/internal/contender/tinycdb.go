package contender

/*
#cgo LDFLAGS: -l:libcdb.a
#include <cdb.h>
#include <string.h>
#include "turn.h"

static int tinycdb_build(int fd, const char *data, const uint32_t *at, size_t n) {
	struct cdb_make maker;
	if (cdb_make_start(&maker, fd) < 0) return -1;
	for (uint64_t i = 0; i < n; i++)
		if (cdb_make_add(&maker, data + at[i], at[i+1] - at[i], &i, 8) < 0) return -1;
	return cdb_make_finish(&maker);
}

// cdb_find writes to db, so each call has a copy.
static int tinycdb_get(struct cdb db, const char *data, const uint32_t *at, size_t n, int waits, uint64_t *answers) {
	for (size_t i = 0; i < n; i++) {
		size_t k = turn(i, waits, answers);
		int found = cdb_find(&db, data + at[k], at[k+1] - at[k]);
		if (found < 0) return -1;
		if (found && cdb_datalen(&db) == 8) memcpy(&answers[i], db.cdb_mem + cdb_datapos(&db), 8);
		else answers[i] = UINT64_MAX;
	}
	return 0;
}
*/
import "C"

import (
	"errors"
	"os"

	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/pages"
)

var tinycdb = Contender{
	Name: "tinycdb", Settings: "linked statically, its loops in C",
	Build: func(path string, keys keyset.List) error {
		f, err := os.Create(path)
		if err != nil {
			return err
		}
		defer f.Close()
		if rc, err := C.tinycdb_build(C.int(f.Fd()), cBytes(keys.Data), cOffsets(keys.Offsets), C.size_t(keys.Len())); rc < 0 {
			return errors.Join(errors.New("cdb_make failed"), err)
		}
		return pages.Sync(path)
	},
	Open: func(path string, _ keyset.List) (Handle, error) {
		f, err := os.Open(path)
		if err != nil {
			return Handle{}, err
		}
		db := new(C.struct_cdb)
		if rc, err := C.cdb_init(db, C.int(f.Fd())); rc < 0 {
			return Handle{}, errors.Join(errors.New("cdb_init failed"), err, f.Close())
		}
		get := func(q keyset.Queries, answers []uint64) error {
			if C.tinycdb_get(*db, cBytes(q.Data), cOffsets(q.Offsets), C.size_t(q.Len()), cFlag(q.Waits), cAnswers(answers)) < 0 {
				return errors.New("cdb_find failed")
			}
			return nil
		}
		return Handle{Get: get, Close: func() error { C.cdb_free(db); return f.Close() }}, nil
	},
}
