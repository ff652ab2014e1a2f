//go:build !purego

#include "textflag.h"
#include "go_asm.h"
#include "common_amd64.h"

// func Stage(f *File, hashes []uint64)
// Each level is one tight loop, since a prefetch holds up all that follows it until its address is
// translated: spread among the lookups, few would be in flight.
// The frame has two words for each hash: its group and bucket, and later its slot's bit offset.
TEXT ·Stage(SB), $1024-32
	MOVQ  f+0(FP), AX
	MOVQ  hashes_base+8(FP), SI
	MOVQ  hashes_len+16(FP), R13
	TESTQ R13, R13
	JZ    done
	XORL  CX, CX

move:
	MOVQ       (SI)(CX*8), R8
	LOCATE
	MOVES
	PREFETCHT0 (BX)(R10*2)
	MOVQ       R9, (SP)(CX*8)
	MOVQ       R10, 512(SP)(CX*8)
	INCQ       CX
	CMPQ       CX, R13
	JB         move

	MOVQ File_ArrayAt(AX), R14
	MOVQ File_Span(AX), R15
	XORL CX, CX
	CMPQ File_CellLen(AX), $0
	JEQ  slot
	ADDQ R14, R15

cell:
	MOVQ       (SI)(CX*8), R8
	MOVQ       (SP)(CX*8), R9
	MOVQ       512(SP)(CX*8), R10
	SLOT
	IMULQ      File_CellLen(AX), DI
	PREFETCHT0 (R14)(DI*1)
	PREFETCHT0 (R15)(DI*1)
	INCQ       CX
	CMPQ       CX, R13
	JB         cell

done:
	RET

slot:
	MOVQ       (SI)(CX*8), R8
	MOVQ       (SP)(CX*8), R9
	MOVQ       512(SP)(CX*8), R10
	SLOT
	CMPQ       DI, File_Slots(AX)
	JAE        done                  // an empty group or damage: the lookups go unaided
	IMULQ      File_SlotBits(AX), DI
	MOVQ       DI, (SP)(CX*8)
	SHRQ       $3, DI
	PREFETCHT0 (R14)(DI*1)
	PREFETCHT0 7(R14)(DI*1)
	INCQ       CX
	CMPQ       CX, R13
	JB         slot

	MOVQ File_SlotBits(AX), R9
	MOVQ File_RecordsAt(AX), R10
	ADDQ R10, R15
	XORL R11, R11
	XORL CX, CX

record:
	MOVQ       (SP)(CX*8), BX
	WORD_AT(R14, BX, DI)
	BZHIQ      R9, DI, DI
	CMPB       DI, (SI)(CX*8)
	CMOVQNE    R11, DI        // a wrong tag needs no record
	SHRQ       $8, DI
	PREFETCHT0 (R10)(DI*1)
	PREFETCHT0 (R15)(DI*1)
	INCQ       CX
	CMPQ       CX, R13
	JB         record
	RET
