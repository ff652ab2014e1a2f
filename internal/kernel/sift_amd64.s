//go:build !purego

#include "textflag.h"
#include "go_asm.h"
#include "common_amd64.h"

// NEXT_FILE steps CX down to the next File, and sets AX to it and R8 to its hash. It jumps to again
// if that File is nil, and to done if there are no more.
#define NEXT_FILE(again, done) \
	DECQ  CX              \
	JS    done            \
	MOVQ  (R13)(CX*8), AX \
	TESTQ AX, AX          \
	JZ    again           \
	MOVQ  (R14)(CX*8), R8

// func Sift(files []*File, hashes *[SiftLen]uint64) (absent uint64)
// The frame has two words for each File: its group and bucket, and later its slot's bit offset, or -1.
TEXT ·Sift(SB), NOSPLIT, $128-40
	MOVQ files_base+0(FP), R13
	MOVQ hashes+24(FP), R14
	MOVQ files_len+8(FP), CX

move:
	NEXT_FILE(move, slots)
	LOCATE
	MOVES
	PREFETCHT0 (BX)(R10*2)
	MOVQ       R9, (SP)(CX*8)
	MOVQ       R10, (8*const_SiftLen)(SP)(CX*8)
	JMP        move

slots:
	MOVQ files_len+8(FP), CX

slot:
	NEXT_FILE(slot, tags)
	MOVQ       (SP)(CX*8), R9
	MOVQ       (8*const_SiftLen)(SP)(CX*8), R10
	SLOT
	CMPQ       DI, File_Slots(AX)
	JAE        noTag
	CMPQ       File_CellLen(AX), $0
	JNE        cell
	IMULQ      File_SlotBits(AX), DI
	MOVQ       DI, (SP)(CX*8)
	SHRQ       $3, DI
	ADDQ       File_ArrayAt(AX), DI
	PREFETCHT0 (DI)
	JMP        slot

cell:
	IMULQ      File_CellLen(AX), DI
	ADDQ       File_ArrayAt(AX), DI
	PREFETCHT0 (DI)

noTag:
	MOVQ $-1, (SP)(CX*8)
	JMP  slot

tags:
	MOVQ files_len+8(FP), CX
	XORL R15, R15

tag:
	NEXT_FILE(tag, done)
	MOVQ  (SP)(CX*8), DX
	TESTQ DX, DX
	JS    tag
	MOVQ  File_ArrayAt(AX), BX
	WORD_AT(BX, DX, DI)
	UNLESS_SETTLED(tag)

	// With no branch: which segment has the key cannot be guessed.
	XORL  BX, BX
	CMPB  DI, R8
	SETNE BX
	SHLXQ CX, BX, BX
	ORQ   BX, R15
	JMP   tag

done:
	MOVQ R15, absent+32(FP)
	RET
