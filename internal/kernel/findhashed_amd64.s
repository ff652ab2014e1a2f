//go:build !purego

#include "textflag.h"
#include "go_asm.h"
#include "common_amd64.h"

#define VALUE value_p+32(FP)
#define ANSWER answer+40(FP)

// func FindHashed(f *File, key raw.Mem, n int, hash uint64) (value raw.Mem, answer int)
TEXT ·FindHashed(SB), NOSPLIT, $0-48
	MOVQ  f+0(FP), AX
	MOVQ  key_p+8(FP), SI
	MOVQ  n+16(FP), CX
	MOVQ  hash+24(FP), R8
	TESTQ AX, AX
	JZ    unsure

#include "find_amd64.h"
