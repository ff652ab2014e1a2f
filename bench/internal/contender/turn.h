#include <stddef.h>
#include <stdint.h>

// turn is keyset.Queries.Turn, for the loops in C.
static inline size_t turn(size_t i, int waits, const uint64_t *answers) {
	static volatile uint64_t zero;
	return waits && i > 0 ? i + (answers[i-1] & zero) : i;
}
