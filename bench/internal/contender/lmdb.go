package contender

/*
#cgo LDFLAGS: -l:liblmdb.a -lpthread
#include <lmdb.h>
#include <string.h>
#include "turn.h"

static int lmdb_begin(MDB_env *env, unsigned flags, MDB_txn **txn, MDB_dbi *db) {
	int rc = mdb_txn_begin(env, NULL, flags, txn);
	if (!rc && (rc = mdb_dbi_open(*txn, NULL, 0, db))) mdb_txn_abort(*txn);
	return rc;
}

static int lmdb_build(MDB_env *env, char *data, const uint32_t *at, size_t n) {
	MDB_txn *txn;
	MDB_dbi db;
	MDB_cursor *cursor;
	int rc = lmdb_begin(env, 0, &txn, &db);
	if (rc) return rc;
	rc = mdb_cursor_open(txn, db, &cursor);
	for (uint64_t i = 0; i < n && !rc; i++) {
		MDB_val key = {at[i+1] - at[i], data + at[i]}, value = {8, &i};
		rc = mdb_cursor_put(cursor, &key, &value, MDB_APPEND);
	}
	if (!rc) return mdb_txn_commit(txn);
	mdb_txn_abort(txn);
	return rc;
}

static int lmdb_get(MDB_env *env, char *data, const uint32_t *at, size_t n, int waits, uint64_t *answers) {
	MDB_txn *txn;
	MDB_dbi db;
	int rc = lmdb_begin(env, MDB_RDONLY, &txn, &db);
	if (rc) return rc;
	for (size_t i = 0; i < n && !rc; i++) {
		size_t k = turn(i, waits, answers);
		MDB_val key = {at[k+1] - at[k], data + at[k]}, value;
		rc = mdb_get(txn, db, &key, &value);
		if (!rc && value.mv_size == 8) memcpy(&answers[i], value.mv_data, 8);
		else answers[i] = UINT64_MAX;
		if (rc == MDB_NOTFOUND) rc = 0;
	}
	mdb_txn_abort(txn);
	return rc;
}

static int lmdb_read(MDB_env *env, char *data, const uint32_t *at, size_t n, size_t records, uint64_t *sums) {
	MDB_txn *txn;
	MDB_dbi db;
	MDB_cursor *cursor = NULL;
	int rc = lmdb_begin(env, MDB_RDONLY, &txn, &db);
	if (rc) return rc;
	rc = mdb_cursor_open(txn, db, &cursor);
	for (size_t i = 0; i < n && !rc; i++) {
		MDB_val key = {at[i+1] - at[i], data + at[i]}, value;
		uint64_t sum = 0, rank;
		for (size_t k = 0; k < records && !(rc = mdb_cursor_get(cursor, &key, &value, k ? MDB_NEXT : MDB_SET_RANGE)); k++) {
			memcpy(&rank, value.mv_data, 8);
			sum += rank;
		}
		sums[i] = sum;
		if (rc == MDB_NOTFOUND) rc = 0;
	}
	mdb_cursor_close(cursor);
	mdb_txn_abort(txn);
	return rc;
}
*/
import "C"

import (
	"errors"

	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/pages"
)

// LMDB is that B-tree.
var LMDB = Contender{
	Name: "lmdb", Settings: "appended in one transaction, no locks, linked statically, its loops in C; it takes no key of over 511 bytes",
	Slow: true, maxKeyLen: 511,
	Build: func(path string, keys keyset.List) error {
		env, err := lmdbOpen(path, 0)
		if err != nil {
			return err
		}
		defer C.mdb_env_close(env)
		if err := lmdbError(C.lmdb_build(env, cBytes(keys.Data), cOffsets(keys.Offsets), C.size_t(keys.Len()))); err != nil {
			return err
		}
		return pages.Sync(path)
	},
	Open: func(path string, _ keyset.List) (Handle, error) {
		env, err := lmdbOpen(path, C.MDB_RDONLY)
		get := func(q keyset.Queries, answers []uint64) error {
			return lmdbError(C.lmdb_get(env, cBytes(q.Data), cOffsets(q.Offsets), C.size_t(q.Len()), cFlag(q.Waits), cAnswers(answers)))
		}
		read := func(q keyset.Queries, records int, sums []uint64) error {
			return lmdbError(C.lmdb_read(env, cBytes(q.Data), cOffsets(q.Offsets), C.size_t(q.Len()), C.size_t(records), cAnswers(sums)))
		}
		return Handle{Get: get, Read: read, Close: func() error { C.mdb_env_close(env); return nil }}, err
	},
}

func lmdbOpen(path string, flags C.uint) (*C.MDB_env, error) {
	var env *C.MDB_env
	if err := lmdbError(C.mdb_env_create(&env)); err != nil {
		return nil, err
	}
	rc := C.mdb_env_set_mapsize(env, 16<<30)
	if rc == 0 {
		rc = C.mdb_env_open(env, cString(path), flags|C.MDB_NOSUBDIR|C.MDB_NOLOCK|C.MDB_NOMEMINIT, 0o644)
	}
	if rc != 0 {
		C.mdb_env_close(env)
		return nil, lmdbError(rc)
	}
	return env, nil
}

func lmdbError(rc C.int) error {
	if rc == 0 {
		return nil
	}
	return errors.New(C.GoString(C.mdb_strerror(rc)))
}
