//go:build !purego

#include "textflag.h"
#include "go_asm.h"
#include "common_amd64.h"

// PASSED jumps to unsure unless the page of an address has passed, given the file's start in SI and
// the bitmap in CX.
#define PASSED(address) \
	LEAQ address, BX    \
	SUBQ SI, BX         \
	SHRQ $12, BX        \
	MOVQ BX, DX         \
	SHRQ $5, DX         \
	MOVL (CX)(DX*4), DX \
	BTL  BX, DX         \
	JCC  unsure

// func Find(f *File, key raw.Mem, n int, hash uint64) (value raw.Mem, answer int)
//
// It reads first and asks afterwards whether the pages had passed, so every read is bounded as
// though the file were hostile. Until then it keeps what it touched: R9 and R10 (the group and the
// move), R13 (the slot or the cell), and DI and R14 (the record and its size).
TEXT ·Find(SB), NOSPLIT, $0-48
	MOVQ  f+0(FP), AX
	MOVQ  key_p+8(FP), SI
	MOVQ  n+16(FP), CX
	MOVQ  hash+24(FP), R8
	TESTQ AX, AX
	JZ    unsure
	TESTQ R8, R8
	JNZ   hashed

#include "hash_amd64.h"

hashed:
	LOCATE
	SLOT
	CMPQ  DI, File_Slots(AX)
	JAE   unsure
	MOVQ  File_CellLen(AX), R15
	TESTQ R15, R15
	JZ    slot
	IMULQ R15, DI
	ADDQ  File_ArrayAt(AX), DI
	MOVQ  DI, R13

record:
	// R15 is the room that the record has. BX becomes its key's length and R12 its value's.
	MOVQ  File_KeyBits(AX), R12
	BZHIQ R12, (DI), BX
	SHRXQ R12, (DI), R12
	MOVQ  File_ValueBits(AX), DX
	BZHIQ DX, R12, R12
	ADDQ  File_MinKey(AX), BX
	ADDQ  File_MinValue(AX), R12
	MOVQ  File_HeaderLen(AX), DX
	LEAQ  (BX)(R12*1), R14
	ADDQ  DX, R14
	CMPQ  R14, R15
	JA    tooLarge
	CMPQ  BX, CX
	JNE   mismatch

	// Addresses from here on depend on the caller's length and not on the header, so a record
	// that straddles two cache lines waits for both at once.
	LEAQ    (DI)(DX*1), R15
	LEAQ    -8(CX), BX
	CMPQ    BX, $(32-8)
	JA      compareOther
	MOVQ    (SI), DX
	CMPQ    DX, (R15)
	JNE     mismatch
	MOVQ    (SI)(BX*1), DX
	CMPQ    DX, (R15)(BX*1)
	JNE     mismatch
	MOVL    $8, R8
	CMPQ    BX, R8
	CMOVQCS BX, R8
	SUBQ    R8, BX
	MOVQ    (SI)(R8*1), DX
	CMPQ    DX, (R15)(R8*1)
	JNE     mismatch
	MOVQ    (SI)(BX*1), DX
	CMPQ    DX, (R15)(BX*1)
	JNE     mismatch

match:
	MOVQ  File_Flag(AX), DX
	TESTQ DX, (DI)
	JNZ   deleted
	ADDQ  CX, R15
	MOVQ  R15, value_p+32(FP)
	MOVQ  R12, answer+40(FP)

decided:
	MOVQ File_Ready(AX), BX
	CMPL (BX), $0
	JEQ  checkPages
	RET

slot:
	IMULQ File_SlotBits(AX), DI
	MOVQ  DI, R13
	SHRQ  $3, R13
	ADDQ  File_ArrayAt(AX), R13
	ANDL  $7, DI
	SHRXQ DI, (R13), DI
	MOVQ  File_SlotBits(AX), BX

reference:
	// The low BX bits of DI are a reference.
	CMPB  DI, R8
	JNE   wrongTag
	BZHIQ BX, DI, DI
	SHRQ  $8, DI
	MOVQ  File_RecordsLen(AX), R15
	SUBQ  DI, R15
	JBE   unsure
	ADDQ  File_RecordsAt(AX), DI
	JMP   record

tooLarge:
	// Only a cell may be too small for its record. It then has a reference after the header.
	CMPQ DI, R13
	JNE  unsure
	MOVQ (DI)(DX*1), DI
	MOVL $56, BX
	JMP  reference

compareOther:
	CMPQ CX, $8
	JB   compareShort
	XORL BX, BX
	LEAQ -32(CX), R8

compareLong:
	VMOVDQU (SI)(BX*1), X0
	VMOVDQU 16(SI)(BX*1), X1
	VPXOR   (R15)(BX*1), X0, X0
	VPXOR   16(R15)(BX*1), X1, X1
	VPOR    X0, X1, X0
	VPTEST  X0, X0
	JNZ     mismatch
	ADDQ    $32, BX
	CMPQ    BX, R8
	JB      compareLong
	VMOVDQU (SI)(R8*1), X0
	VMOVDQU 16(SI)(R8*1), X1
	VPXOR   (R15)(R8*1), X0, X0
	VPXOR   16(R15)(R8*1), X1, X1
	VPOR    X0, X1, X0
	VPTEST  X0, X0
	JZ      match

mismatch:
	TESTL RUNS_FLAG, R11
	JNZ   unsure

absent:
	MOVQ $0, value_p+32(FP)
	MOVQ $const_Absent, answer+40(FP)
	JMP  decided

wrongTag:
	MOVQ R13, DI
	XORL R14, R14
	JMP  absent

deleted:
	MOVQ $0, value_p+32(FP)
	MOVQ $const_Deleted, answer+40(FP)
	JMP  decided

compareShort:
	CMPQ CX, $4
	JB   compareTiny
	MOVL (SI), DX
	CMPL DX, (R15)
	JNE  mismatch
	MOVL -4(SI)(CX*1), DX
	CMPL DX, -4(R15)(CX*1)
	JNE  mismatch
	JMP  match

compareTiny:
	MOVQ CX, BX

compareByte:
	DECQ BX
	JS   match
	MOVB (SI)(BX*1), DX
	CMPB DX, (R15)(BX*1)
	JEQ  compareByte
	JMP  mismatch

checkPages:
	CMPQ R14, $4096
	JA   unsure
	MOVQ File_Start(AX), SI
	MOVQ File_Passed(AX), CX
	MOVQ File_GroupsAt(AX), BX
	PASSED((BX)(R9*8))
	MOVQ File_MovesAt(AX), BX
	PASSED((BX)(R10*2))
	PASSED((R13))
	PASSED(15(R13))
	PASSED((DI))
	PASSED((DI)(R14*1))
	RET

unsure:
	MOVQ $0, value_p+32(FP)
	MOVQ $const_Unsure, answer+40(FP)
	RET

#include "hashrest_amd64.h"
