// The branches of hash_amd64.h. A key that is too long to hash here goes to the label unsure.

#include "hashlong_amd64.h"

longKey:
	CMPQ CX, $64
	JA   wholeKey
	MOVQ (SI), DX
	XORQ (File_Hash+Hash_K0)(AX), DX
	MOVQ 8(SI), R8
	XORQ (File_Hash+Hash_X)(AX), R8
	FOLD(R8, R8)
	MOVQ -8(SI)(CX*1), DI
	CMPQ CX, $32
	JA   longerKey
	MOVQ -16(SI)(CX*1), DX
	JMP  lastPair

longerKey:
	XORQ 24(SI), R8
	MOVQ 16(SI), DX
	XORQ (File_Hash+Hash_K2)(AX), DX
	FOLD(R8, R8)
	MOVQ -16(SI)(CX*1), DX
	CMPQ CX, $48
	JBE  lastPair
	XORQ (File_Hash+Hash_K2)(AX), DX
	XORQ (File_Hash+Hash_Y)(AX), DI
	FOLD(DI, DI)
	XORQ -24(SI)(CX*1), DI
	MOVQ -32(SI)(CX*1), DX
	XORQ (File_Hash+Hash_K0)(AX), DX
	FOLD(DI, DI)
	JMP  finish

shortKey:
	CMPQ CX, $4
	JB   tinyKey
	MOVL -4(SI)(CX*1), DX
	SHLQ $32, DX
	MOVL (SI), BX
	ORQ  BX, DX

oneWord:
	XORQ (File_Hash+Hash_K0)(AX), DX
	FOLD((File_Hash+Hash_X)(AX), R8)
	MOVQ (File_Hash+Hash_Y)(AX), DI
	JMP  finish

tinyKey:
	XORL    DX, DX
	TESTQ   CX, CX
	JZ      oneWord
	MOVBLZX -1(SI)(CX*1), DX
	SHLL    $8, DX
	MOVL    CX, BX
	SHRL    $1, BX
	ORB     (SI)(BX*1), DX
	SHLL    $8, DX
	ORB     (SI), DX
	JMP     oneWord

learned:
	MOVQ (File_Hash+Hash_X)(AX), R8
	MOVQ (File_Hash+Hash_Y)(AX), DI
	MOVQ (File_Hash+Hash_Windows)(AX), R9
	MOVQ (File_Hash+Hash_Windows+8)(AX), R10

window:
	MOVQ    Window_Offset(R9), BX
	MOVQ    CX, DX
	ADDQ    BX, DX
	CMOVQCS DX, BX                // it carries only if the offset counts from the end
	CMPQ    Window_Width(R9), $8
	JNE     narrowWindow
	MOVQ    (SI)(BX*1), DX

foldWindow:
	XORQ (File_Hash+Hash_K0)(AX), DX
	FOLD(R8, R8)
	DECQ R10
	JZ   finish
	ADDQ $Window__size, R9
	JMP  window

narrowWindow:
	MOVL (SI)(BX*1), DX
	JMP  foldWindow
