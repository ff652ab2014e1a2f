// The branch of find_amd64.h for the packed layout. It goes back there to end.
//
// The stored key is in two pieces. Both are read as though they were the whole key, which stays within
// the bytes from the anchor to the record's end, and each byte is then taken from the piece that has
// it. So no branch depends on where the key is cut.

// DIFFER_LINKED adds to X0 the bits in which the sixteen bytes of the two keys at BX differ.
#define DIFFER_LINKED \
	MOVL         R8, R11                     \
	SUBL         BX, R11                     \
	VMOVD        R11, X2                     \
	VPACKSSDW    X2, X2, X2                  \
	VPACKSSWB    X2, X2, X2                  \
	VPBROADCASTB X2, X2                      \
	VPCMPGTB     File_Counting(AX), X2, X2   \
	VMOVDQU      (R15)(BX*1), X1             \
	VPBLENDVB    X2, (DI)(BX*1), X1, X1      \
	VPXOR        (SI)(BX*1), X1, X1          \
	VPOR         X1, X0, X0

linked:
	// The anchor is most often in the lines just before, which can be on their way with the header.
	PREFETCHT0 -64(DI)
	PREFETCHT0 -128(DI)
	HEADER

	// R8 becomes the shared length, DI the first piece, and R15 the second less the shared length.
	MOVQ   File_LinkField(AX), R15
	BEXTRQ R15, DX, R15
	NEGQ   R15
	MOVQ   DX, R11
	ANDQ   R15, R11
	ANDQ   File_LinkLen(AX), R15
	ADDQ   File_HeaderLen(AX), R15
	ADDQ   DI, R15
	MOVQ   File_SharedField(AX), R8
	BEXTRQ R8, R11, R8
	MOVQ   File_DistanceField(AX), BX
	BEXTRQ BX, R11, R11
	CMPQ   R8, R11
	JA     unsure
	CMPQ   R8, CX
	JA     unsure
	SUBQ   R11, DI
	CMPQ   DI, File_RecordsAt(AX)
	JLT    unsure
	SUBQ   R8, R15
	LEAQ   (R15)(CX*1), BX
	LEAQ   (BX)(R12*1), R14
	CMPQ   R14, File_RecordsEnd(AX)
	JA     unsure
	MOVQ   BX, VALUE
	CMPQ   CX, $16
	JA     linkedLong
	CMPQ   CX, $8
	JB     linkedShort

	VMOVQ        File_Counting(AX), X3
	VMOVHPS      (File_Counting-8)(AX)(CX*1), X3, X3
	VMOVD        R8, X2
	VPBROADCASTB X2, X2
	VPCMPGTB     X3, X2, X2
	VMOVQ        (DI), X3
	VMOVHPS      -8(DI)(CX*1), X3, X3
	VMOVQ        (R15), X1
	VMOVHPS      -8(R15)(CX*1), X1, X1
	VPBLENDVB    X2, X3, X1, X1
	VMOVQ        (SI), X0
	VMOVHPS      -8(SI)(CX*1), X0, X0
	VPXOR        X0, X1, X0
	JMP          compared

linkedLong:
	VPXOR X0, X0, X0
	LEAQ  -16(CX), BX

linkedMiddle:
	DIFFER_LINKED
	SUBQ $16, BX
	JGT  linkedMiddle
	XORL BX, BX
	DIFFER_LINKED
	JMP  compared

linkedShort:
	MOVQ CX, BX

linkedByte:
	DECQ    BX
	JS      match
	MOVQ    R15, R11
	CMPQ    BX, R8
	CMOVQCS DI, R11
	MOVBLZX (R11)(BX*1), R11
	CMPB    R11, (SI)(BX*1)
	JEQ     linkedByte
	JMP     mismatch
