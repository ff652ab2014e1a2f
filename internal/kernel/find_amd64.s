//go:build !purego

#include "textflag.h"
#include "go_asm.h"
#include "common_amd64.h"

#define VALUE value_p+24(FP)
#define ANSWER answer+32(FP)

// func Find(f *File, key raw.Mem, n int) (value raw.Mem, answer int)
TEXT ·Find(SB), NOSPLIT, $0-40
	MOVQ  f+0(FP), AX
	MOVQ  key_p+8(FP), SI
	MOVQ  n+16(FP), CX
	TESTQ AX, AX
	JZ    unsure

#include "hash_amd64.h"
#include "find_amd64.h"
#include "hashrest_amd64.h"
