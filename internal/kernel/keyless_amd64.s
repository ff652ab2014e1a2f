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

	MOVQ         R8, DX
	MULXQ        File_Blocks(AX), BX, DI
	SHLQ         $6, DI
	ADDQ         File_ArrayAt(AX), DI
	MOVQ         File_Rounds(AX), CX
	LEAQ         probe<>(SB), SI
	VPBROADCASTQ 64(SI), Y2
	VPBROADCASTQ 72(SI), Y3
	VPXOR        X4, X4, X4              // the bits that are missing

round:
	MOVQ         R8, DX
	FOLD(GOLDEN, R8)
	VMOVQ        R8, X0
	VPBROADCASTQ X0, Y0
	VPSRLVQ      32(SI), Y0, Y1
	VPSRLVQ      (SI), Y0, Y0
	VPAND        Y2, Y0, Y0
	VPAND        Y2, Y1, Y1
	VPSLLVQ      Y0, Y3, Y0
	VPSLLVQ      Y1, Y3, Y1
	VMOVDQU      (DI), Y5
	VMOVDQU      32(DI), Y6
	VPANDN       Y0, Y5, Y0
	VPANDN       Y1, Y6, Y1
	VPOR         Y0, Y4, Y4
	VPOR         Y1, Y4, Y4
	DECQ         CX
	JNZ          round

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
