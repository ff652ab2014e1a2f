//go:build !purego

#include "textflag.h"
#include "go_asm.h"
#include "common_amd64.h"

// func FindInt(f *File, key uint64) (value uint64, answer int)
// This follows tiny's Find, with one instruction for selecting a bit.
TEXT ·FindInt(SB), NOSPLIT, $0-32
	MOVQ f+0(FP), AX
	MOVQ key+8(FP), R8
	TESTQ AX, AX
	JZ   unsure

	// R8 = the scrambled key.
	SUBQ  File_Base(AX), R8
	MOVQ  File_KeyBits(AX), CX
	BZHIQ CX, R8, BX
	CMPQ  BX, R8
	JNE   absent
	XORQ  File_Seed(AX), R8
	IMULQ GOLDEN, R8
	BZHIQ CX, R8, R8
	MOVQ  File_Half(AX), BX
	SHRXQ BX, R8, BX
	XORQ  BX, R8
	IMULQ MIXER, R8
	BZHIQ CX, R8, R8

	// R8 = its remainder, R9 = its bin, and DI = its subtable.
	MOVQ  File_LowBits(AX), R15
	SHRXQ R15, R8, R9
	BZHIQ R15, R8, R8
	MOVQ  R9, DI
	SHRQ  $6, DI
	ANDL  $63, R9

	// R10 = the subtable's rank and R11 = its count. Two ranks fit in a word, or there would be no File.
	MOVQ  File_RankBits(AX), CX
	MOVQ  DI, BX
	IMULQ CX, BX
	MOVQ  File_DirectoryAt(AX), SI
	WORD_AT(SI, BX, R11)
	BZHIQ CX, R11, R10
	SHRXQ CX, R11, R11
	BZHIQ CX, R11, R11
	CMPQ  R11, File_Keys(AX)
	JA    unsure
	SUBQ  R10, R11
	JB    unsure

	// SI = its first byte, and DI = the bit in that byte. Its remainders come on the next line or so.
	SHLQ       $6, DI
	LEAQ       1(R15), BX
	IMULQ      R10, BX
	ADDQ       BX, DI
	MOVQ       DI, SI
	SHRQ       $3, SI
	ADDQ       File_ArrayAt(AX), SI
	ANDL       $7, DI
	MOVQ       File_Span(AX), BX
	PREFETCHT0 (SI)(BX*1)

	// R12 = the zeros among the first 56 bits, after an imagined one, and R13 = among the next 57.
	// The word and the count that hold the bin's start go to R12 and CX, and its position to R14.
	SHRXQ   DI, (SI), R12
	SHRXQ   DI, 7(SI), R13
	LEAQ    (R12)(R12*1), R12
	NOTQ    R12
	NOTQ    R13
	MOVL    $57, R14
	BZHIQ   R14, R12, R12
	BZHIQ   R14, R13, R13
	POPCNTQ R12, BX
	XORL    DX, DX
	MOVQ    R9, CX
	SUBQ    BX, CX
	CMOVQCC R13, R12
	CMOVQCS R9, CX
	CMOVQCS DX, R14

select:
	BTSQ   CX, DX
	PDEPQ  R12, DX, DX
	TZCNTQ DX, DX
	JCS    nextWord
	ADDQ   DX, R14

	// R12 = the bin's size, and R14 = the index of its first key.
	LEAQ   (DI)(R14*1), BX
	WORD_AT(SI, BX, R12)
	NOTQ   R12
	TZCNTQ R12, R12
	CMPQ   R12, $(const_MaxField-1)
	JA     unsure
	SUBQ   R9, R14
	LEAQ   (R14)(R12*1), BX
	CMPQ   BX, R11
	JA     unsure

	// DI = the bit at which that key's remainder starts, and R14 = its rank.
	MOVQ  R14, BX
	IMULQ R15, BX
	LEAQ  64(DI)(R11*1), DI
	ADDQ  BX, DI
	ADDQ  R10, R14
	CMPQ  R12, File_Lanes(AX)
	JA    oneByOne

	// R13 = a flag in each lane that equals the remainder.
	WORD_AT(SI, DI, DX)
	IMULQ File_LaneLows(AX), R8
	XORQ  R8, DX
	MOVQ  DX, R13
	SUBQ  File_LaneLows(AX), R13
	ANDNQ R13, DX, R13
	ANDQ  File_LaneTops(AX), R13
	IMULQ R15, R12
	BZHIQ R12, R13, R13
	JZ    absent

	MOVQ  File_ValueBits(AX), CX
	TESTQ CX, CX
	JZ    found

	BLSMSKQ R13, R13
	ANDQ    File_LaneTops(AX), R13
	POPCNTQ R13, R13
	LEAQ    -1(R14)(R13*1), R14

fetch:
	// A value has up to 64 bits, so it may reach into a ninth byte.
	MOVQ  CX, DI
	IMULQ R14, CX
	MOVQ  CX, SI
	SHRQ  $3, SI
	ADDQ  File_ValuesAt(AX), SI
	ANDL  $7, CX
	MOVQ  (SI), DX
	MOVB  8(SI), BX
	SHRQ  CX, BX, DX
	BZHIQ DI, DX, CX

found:
	UNLESS_SETTLED(unsure)
	MOVQ CX, value+16(FP)
	MOVQ $0, answer+24(FP)
	RET

nextWord:
	POPCNTQ R12, BX
	SUBQ    BX, CX
	ADDQ    $57, R14
	LEAQ    64(R11), BX
	CMPQ    R14, BX
	JA      unsure
	LEAQ    -1(DI)(R14*1), BX
	WORD_AT(SI, BX, R12)
	NOTQ    R12
	SHLQ    $7, R12
	SHRQ    $7, R12
	XORL    DX, DX
	JMP     select

oneByOne:
	MOVQ  File_ValueBits(AX), CX
	MOVQ  DI, BX
	WORD_AT(SI, BX, DX)
	BZHIQ R15, DX, DX
	CMPQ  DX, R8
	JEQ   fetch
	ADDQ  R15, DI
	INCQ  R14
	DECQ  R12
	JNZ   oneByOne

absent:
	UNLESS_SETTLED(unsure)
	MOVQ $0, value+16(FP)
	MOVQ $const_Absent, answer+24(FP)
	RET

unsure:
	MOVQ $0, value+16(FP)
	MOVQ $const_Unsure, answer+24(FP)
	RET
