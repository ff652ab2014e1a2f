//go:build !purego

#include "textflag.h"
#include "go_asm.h"
#include "common_amd64.h"

// func HashKeys(f *File, keys [][]byte, hashes []uint64) (done int)
TEXT ·HashKeys(SB), NOSPLIT, $0-64
	MOVQ f+0(FP), AX
	MOVQ keys_base+8(FP), R11
	MOVQ keys_len+16(FP), R12
	MOVQ hashes_base+32(FP), R13
	XORL R14, R14

next:
	CMPQ R14, R12
	JAE  unsure
	MOVQ (R11), SI
	MOVQ 8(R11), CX

#include "hash_amd64.h"

	MOVQ R8, (R13)(R14*8)
	ADDQ $24, R11
	INCQ R14
	JMP  next

unsure:
	MOVQ R14, done+56(FP)
	RET

#include "hashrest_amd64.h"
