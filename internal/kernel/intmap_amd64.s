//go:build !purego

#include "textflag.h"
#include "go_asm.h"
#include "common_amd64.h"

// func FindInt(f *File, key uint64) (value uint64, answer int)
// This follows subtable's Find, with one instruction for selecting a bit.
TEXT ·FindInt(SB), NOSPLIT, $0-32
	MOVQ  f+0(FP), AX
	MOVQ  key+8(FP), R8
	TESTQ AX, AX
	JZ    unsure

	// R8 = the scrambled key.
	SUBQ  File_Base(AX), R8
	CMPQ  R8, File_KeyMask(AX)
	JA    absent
	XORQ  File_Seed(AX), R8
	IMULQ GOLDEN, R8
	ANDQ  File_KeyMask(AX), R8
	MOVQ  File_Half(AX), BX
	SHRXQ BX, R8, BX
	XORQ  BX, R8
	IMULQ MIXER, R8
	ANDQ  File_KeyMask(AX), R8

	// R8 = its remainder, R9 = its bin, and DI = its subtable.
	MOVQ  File_LowBits(AX), R15
	SHRXQ R15, R8, R9
	BZHIQ R15, R8, R8
	MOVQ  R9, DI
	SHRQ  $6, DI
	ANDL  $63, R9

	// Where the subtable would be if all had one size is mostly on its page, whose address
	// can be translated while the directory is read.
	MOVQ       DI, BX
	IMULQ      File_Stride(AX), BX
	SHRQ       $(16+3), BX
	ADDQ       File_ArrayAt(AX), BX
	PREFETCHT0 (BX)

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
	ADDQ       R10, DI
	MOVQ       R10, BX
	IMULQ      R15, BX
	ADDQ       BX, DI
	MOVQ       DI, SI
	SHRQ       $3, SI
	ADDQ       File_ArrayAt(AX), SI
	ANDL       $7, DI
	MOVQ       File_Span(AX), BX
	PREFETCHT0 (SI)(BX*1)

	// A bin lies between two zeros, if one is imagined before the subtable. R12 = the zeros among
	// the first 57 bits, and R13 = among 57 from number 49 on: the overlap leaves room for a bin.
	// The word that has the bin's first zero goes to R12, that zero's number in it to CX, and the
	// word's position to R14.
	SHRXQ   DI, (SI), R12
	SHRXQ   DI, 6(SI), R13
	ADDQ    R12, R12
	ANDNQ   File_FieldMask(AX), R12, R12
	ANDNQ   File_FieldMask(AX), R13, R13
	MOVQ    R12, BX
	SHLQ    $(64-49), BX
	POPCNTQ BX, BX
	XORL    R14, R14
	MOVL    $49, DX
	MOVQ    R9, CX
	SUBQ    BX, CX
	CMOVQCC R13, R12
	CMOVQCS R9, CX
	CMOVQCC DX, R14

	// R14 = the index of the bin's first key, and R12 = its size.
	MOVL   $3, DX
	SHLXQ  CX, DX, DX
	PDEPQ  R12, DX, DX
	BLSRQ  DX, R12
	JZ     searchOn
	TZCNTQ DX, DX
	TZCNTQ R12, R12
	STC
	SBBQ   DX, R12
	ADDQ   DX, R14

sized:
	SUBQ R9, R14
	CMPQ R14, R11
	JA   unsure

	// DI = the bit at which that key's remainder starts.
	LEAQ  64(DI)(R11*1), DI
	MOVQ  R14, BX
	IMULQ R15, BX
	ADDQ  BX, DI
	CMPQ  R12, File_Lanes(AX)
	JA    crowded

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

	XORL CX, CX
	CMPQ File_ValueBits(AX), $0
	JEQ  found

	BLSMSKQ R13, R13
	ANDQ    File_LaneTops(AX), R13
	POPCNTQ R13, R13
	LEAQ    -1(R14)(R13*1), R14

fetch:
	// A value has up to 64 bits, so it may reach into a ninth byte.
	CMPQ  R14, R11
	JAE   unsure
	MOVQ  File_ValueBits(AX), DI
	LEAQ  (R10)(R14*1), CX
	IMULQ DI, CX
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

searchOn:
	// The bin is further on in a long subtable, or its end is. R12 = the zeros of the word at R14.
	MOVQ  R9, CX
	XORL  R14, R14
	SHRXQ DI, (SI), R12
	ADDQ  R12, R12

searchWord:
	ANDNQ   File_FieldMask(AX), R12, R12
	XORL    DX, DX
	BTSQ    CX, DX
	PDEPQ   R12, DX, DX
	TZCNTQ  DX, DX
	JCC     measure
	POPCNTQ R12, BX
	SUBQ    BX, CX
	ADDQ    $const_MaxField, R14
	LEAQ    64(R11), BX
	CMPQ    R14, BX
	JA      unsure
	LEAQ    -1(DI)(R14*1), BX
	WORD_AT(SI, BX, R12)
	JMP     searchWord

measure:
	ADDQ   DX, R14
	LEAQ   (DI)(R14*1), BX
	WORD_AT(SI, BX, R12)
	NOTQ   R12
	TZCNTQ R12, R12
	CMPQ   R12, $const_MaxField
	JB     sized
	JMP    unsure

crowded:
	LEAQ (R14)(R12*1), BX
	CMPQ BX, R11
	JA   unsure

oneByOne:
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
