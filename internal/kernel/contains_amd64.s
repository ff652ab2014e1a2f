//go:build !purego

#include "textflag.h"
#include "go_asm.h"
#include "common_amd64.h"

// The shifts that bring each word's six bits down, then 63 and 1.
DATA probe<>+0(SB)/8, $0
DATA probe<>+8(SB)/8, $6
DATA probe<>+16(SB)/8, $12
DATA probe<>+24(SB)/8, $18
DATA probe<>+32(SB)/8, $24
DATA probe<>+40(SB)/8, $30
DATA probe<>+48(SB)/8, $36
DATA probe<>+56(SB)/8, $42
DATA probe<>+64(SB)/8, $63
DATA probe<>+72(SB)/8, $1
GLOBL probe<>(SB), RODATA|NOPTR, $80

// func Contains(f *File, key raw.Mem, n int) (answer int)
TEXT ·Contains(SB), NOSPLIT, $0-32
	MOVQ  f+0(FP), AX
	MOVQ  key_p+8(FP), SI
	MOVQ  n+16(FP), CX
	TESTQ AX, AX
	JZ    unsure

#include "hash_amd64.h"

#include "probe_amd64.h"

	// CX is 0, and becomes Absent with no branch: filters are asked both kinds of question.
	VPTEST Y4, Y4
	SETNE  CX
	NEGQ   CX
	VZEROUPPER
	UNLESS_SETTLED(unsure)
	MOVQ   CX, answer+24(FP)
	RET

unsure:
	MOVQ $const_Unsure, answer+24(FP)
	RET

#include "hashrest_amd64.h"

// func ContainsAll(f *File, hashes []uint64, found []bool)
TEXT ·ContainsAll(SB), NOSPLIT, $0-56
	MOVQ f+0(FP), AX
	MOVQ hashes_base+8(FP), R11
	MOVQ hashes_len+16(FP), R12
	MOVQ found_base+32(FP), R13
	XORL R14, R14

next:
	CMPQ R14, R12
	JAE  done
	MOVQ (R11)(R14*8), R8

#include "probe_amd64.h"

	VPTEST Y4, Y4
	SETEQ  (R13)(R14*1)
	INCQ   R14
	JMP    next

done:
	VZEROUPPER
	RET
