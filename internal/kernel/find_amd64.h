// Looks the key up in a map, given its hash, and returns with VALUE and ANSWER set.
//
// It reads first and asks afterwards whether the pages had passed, so every read is bounded as
// though the file were hostile. Until then it keeps what it touched: R9 and R10 (the group and the
// bucket), R13 (the slot or the cell), and DI and R14 (the record's start and end).

// HEADER sets DX to the header of the record at DI and R12 to its value's length, unless its key has
// the wrong length. It clobbers BX.
#define HEADER \
	MOVQ   (DI), DX                 \
	MOVQ   DX, BX                   \
	ANDQ   File_KeyMask(AX), BX     \
	ADDQ   File_MinKey(AX), BX      \
	CMPQ   BX, CX                   \
	JNE    wrongLength              \
	MOVQ   File_ValueField(AX), R12 \
	BEXTRQ R12, DX, R12             \
	ADDQ   File_MinValue(AX), R12

	LOCATE
	SLOT
	CMPQ  DI, File_Slots(AX)
	JAE   unsure
	CMPQ  File_CellLen(AX), $0
	JEQ   slot
	IMULQ File_CellLen(AX), DI
	ADDQ  File_ArrayAt(AX), DI
	MOVQ  DI, R13
	MOVQ  DI, R11
	ADDQ  File_CellLen(AX), R11

record:
	// The record must end by R11. DX becomes its header, R15 its key, and BX and R12 its value and
	// that value's length. The key's address does not depend on the header, so a record that
	// straddles two cache lines waits for both at once.
	CMPQ   File_Decoding(AX), $const_withHeader
	JNE    otherDecoding
	HEADER
	MOVQ   DI, R15
	ADDQ   File_HeaderLen(AX), R15
	LEAQ   (R15)(CX*1), BX
	LEAQ   (BX)(R12*1), R14
	CMPQ   R14, R11
	JA     tooLarge

sized:
	MOVQ    BX, VALUE
	CMPQ    CX, $16
	JA      compareLong
	CMPQ    CX, $8
	JB      compareShort
	VMOVQ   (SI), X0
	VMOVHPS -8(SI)(CX*1), X0, X0
	VMOVQ   (R15), X1
	VMOVHPS -8(R15)(CX*1), X1, X1
	VPXOR   X0, X1, X0

compared:
	VPTEST X0, X0
	JNZ    mismatch

match:
	TESTQ DX, File_Flag(AX)
	JNZ   deleted
	MOVQ  R12, ANSWER

decided:
	UNLESS_SETTLED(checkPages)
	RET

slot:
	IMULQ File_SlotBits(AX), DI
	MOVQ  DI, R13
	SHRQ  $3, R13
	ANDL  $7, DI
	ADDQ  File_ArrayAt(AX), R13
	SHRXQ DI, (R13), DI

reference:
	CMPB DI, R8
	JNE  wrongTag
	ANDQ File_RefMask(AX), DI
	SHRQ $8, DI
	CMPQ DI, File_RecordsLen(AX)
	JAE  unsure
	MOVQ File_RecordsEnd(AX), R11
	ADDQ File_RecordsAt(AX), DI
	JMP  record

otherDecoding:
	JA linked

	// The records are of one size, and have no header.
	XORL DX, DX
	CMPQ CX, File_MinKey(AX)
	JNE  wrongLength
	MOVQ File_MinValue(AX), R12
	MOVQ DI, R15
	LEAQ (R15)(CX*1), BX
	LEAQ (BX)(R12*1), R14
	CMPQ R14, R11
	JBE  sized

tooLarge:
	// Only a cell may be too small for its record. It then has a reference after the header.
	CMPQ DI, R13
	JNE  unsure
	MOVQ (R15), DI
	JMP  reference

compareLong:
	VMOVDQU (SI), X0
	VPXOR   (R15), X0, X0
	DIFFER(-16(SI)(CX*1), -16(R15)(CX*1))
	CMPQ    CX, $32
	JBE     compared
	DIFFER(16(SI), 16(R15))
	CMPQ    CX, $48
	JBE     compared
	LEAQ    -48(CX), BX

compareMiddle:
	DIFFER((SI)(BX*1), (R15)(BX*1))
	DIFFER(16(SI)(BX*1), 16(R15)(BX*1))
	SUBQ $32, BX
	JGT  compareMiddle
	JMP  compared

wrongLength:
	LEAQ 7(DI), R14

mismatch:
	MOVQ  File_GroupsAt(AX), BX
	TESTL RUNS_FLAG, (BX)(R9*8)
	JNZ   unsure

absent:
	MOVQ $0, VALUE
	MOVQ $const_Absent, ANSWER
	JMP  decided

wrongTag:
	MOVQ R13, DI
	MOVQ R13, R14
	JMP  absent

deleted:
	MOVQ $0, VALUE
	MOVQ $const_Deleted, ANSWER
	JMP  decided

compareShort:
	CMPQ CX, $4
	JB   compareTiny
	MOVL (SI), BX
	CMPL BX, (R15)
	JNE  mismatch
	MOVL -4(SI)(CX*1), BX
	CMPL BX, -4(R15)(CX*1)
	JNE  mismatch
	JMP  match

compareTiny:
	MOVQ CX, BX

compareByte:
	DECQ BX
	JS   match
	MOVB (SI)(BX*1), R8
	CMPB R8, (R15)(BX*1)
	JEQ  compareByte
	JMP  mismatch

#include "linked_amd64.h"

checkPages:
	UNLESS_INTACT(unsure)
	LEAQ 4096(DI), BX
	CMPQ R14, BX
	JA   unsure
	MOVQ File_Start(AX), SI
	MOVQ File_Passed(AX), CX
	MOVQ File_GroupsAt(AX), BX
	PASSED((BX)(R9*8))
	MOVES
	PASSED((BX)(R10*2))
	PASSED((R13))
	PASSED(15(R13))
	PASSED((DI))
	PASSED((R14))
	RET

unsure:
	MOVQ $0, VALUE
	MOVQ $const_Unsure, ANSWER
	RET
