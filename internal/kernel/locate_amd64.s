//go:build !purego

#include "textflag.h"
#include "go_asm.h"
#include "common_amd64.h"

// func Locate(f *File, key raw.Mem, n int) (value uint64, answer int)
TEXT ·Locate(SB), NOSPLIT, $0-40
	MOVQ  f+0(FP), AX
	MOVQ  key_p+8(FP), SI
	MOVQ  n+16(FP), CX
	TESTQ AX, AX
	JZ    unsure

#include "hash_amd64.h"

	LOCATE
	SLOT
	CMPQ  DI, File_Slots(AX)
	JAE   unsure
	TESTL RUNS_FLAG, R11
	JNZ   unsure
	MOVQ  File_SlotBits(AX), BX
	TESTQ BX, BX
	JNZ   content

found:
	UNLESS_SETTLED(unsure)
	MOVQ DI, value+24(FP)
	MOVQ $0, answer+32(FP)
	RET

content:
	// The slot has at most 57 bits, or there would be no File.
	IMULQ DI, BX
	MOVQ  File_ArrayAt(AX), SI
	WORD_AT(SI, BX, R9)
	MOVQ  R8, BX
	SHRQ  $32, BX
	XORQ  BX, R8
	IMULQ GOLDEN, R8
	MOVQ  File_FingerprintBits(AX), CX
	ROLQ  CX, R8
	XORQ  R9, R8
	BZHIQ CX, R8, R8
	JNZ   absent
	MOVQ  File_ValueBits(AX), BX
	TESTQ BX, BX
	JZ    found
	SHRXQ CX, R9, R9
	BZHIQ BX, R9, DI
	JMP   found

absent:
	UNLESS_SETTLED(unsure)
	MOVQ $0, value+24(FP)
	MOVQ $const_Absent, answer+32(FP)
	RET

unsure:
	MOVQ $0, value+24(FP)
	MOVQ $const_Unsure, answer+32(FP)
	RET

#include "hashrest_amd64.h"
