package contender

/*
#cgo LDFLAGS: -l:libcmph.a -lm
#include <cmph.h>
#include "turn.h"

// This source lends its keys. The library's own adapters allocate and copy each one.
struct source { char *data; const uint32_t *at; size_t next; };

static int source_read(void *p, char **key, cmph_uint32 *length) {
	struct source *s = p;
	*key = s->data + s->at[s->next];
	*length = s->at[s->next + 1] - s->at[s->next];
	s->next++;
	return *length;
}
static void source_dispose(void *p, char *key, cmph_uint32 length) {}
static void source_rewind(void *p) { ((struct source *)p)->next = 0; }

static cmph_t *peer_build(CMPH_ALGO algorithm, char *data, const uint32_t *at, size_t n) {
	struct source source = {data, at, 0};
	cmph_io_adapter_t adapter = {&source, n, source_read, source_dispose, source_rewind};
	cmph_config_t *config = cmph_config_new(&adapter);
	cmph_config_set_algo(config, algorithm);
	if (algorithm == CMPH_CHD) cmph_config_set_graphsize(config, 0.99);
	cmph_t *function = cmph_new(config);
	cmph_config_destroy(config);
	return function;
}

static void peer_get(char *packed, const char *data, const uint32_t *at, size_t n, int waits, uint64_t *answers) {
	for (size_t i = 0; i < n; i++) {
		size_t k = turn(i, waits, answers);
		answers[i] = cmph_search_packed(packed, data + at[k], at[k+1] - at[k]);
	}
}
*/
import "C"

import (
	"errors"
	"unsafe"

	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/pages"
)

var (
	cmphBDZ = cmph("bdz", "cmph's BDZ with its default rank table", C.CMPH_BDZ)
	cmphCHD = cmph("chd", "cmph's CHD with 4 keys a bucket and a load of 0.99", C.CMPH_CHD)
)

func cmph(name, settings string, algorithm C.CMPH_ALGO) Contender {
	return Contender{
		Name: name, Settings: settings + ", packed and mapped, linked statically, its loops in C", Slow: true,
		Build: func(path string, keys keyset.List) error {
			function := C.peer_build(algorithm, cBytes(keys.Data), cOffsets(keys.Offsets), C.size_t(keys.Len()))
			if function == nil {
				return errors.New("cmph found no function")
			}
			defer C.cmph_destroy(function)
			packed := make([]byte, C.cmph_packed_size(function))
			C.cmph_pack(function, unsafe.Pointer(&packed[0]))
			return writeDurably(path, packed)
		},
		Open: func(path string, _ keyset.List) (Handle, error) {
			packed, unmap, err := pages.Map(path)
			return Handle{Close: unmap, Get: func(q keyset.Queries, answers []uint64) error {
				C.peer_get(cBytes(packed), cBytes(q.Data), cOffsets(q.Offsets), C.size_t(q.Len()), cFlag(q.Waits), cAnswers(answers))
				return nil
			}}, err
		},
	}
}
