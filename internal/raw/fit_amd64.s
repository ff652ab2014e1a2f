//go:build !purego

#include "textflag.h"

// BLOCK ors into acc the 256 board bits that start at bit Y8 of word AX, plus off bytes.
#define BLOCK(off, acc) \
	VMOVDQU off(DI)(AX*8), Y4     \
	VMOVDQU (off+8)(DI)(AX*8), Y5 \
	VPSRLVQ Y8, Y4, Y4            \
	VPSLLVQ Y9, Y5, Y5            \
	VPOR    Y4, Y5, Y4            \
	VPOR    Y4, acc, acc

// FULL appends to BX one bit for each word of acc that is all ones.
#define FULL(acc) \
	VPCMPEQQ  Y12, acc, Y4 \
	VMOVMSKPD Y4, AX       \
	SHLQ      $4, BX       \
	ORQ       AX, BX

// func fitAVX2(board *Board, cells []uint64, limit uint64) uint64
// Each round tests 1,024 shifts.
TEXT ·fitAVX2(SB), NOSPLIT, $128-48
	MOVQ     board+0(FP), DI
	MOVQ     cells_base+8(FP), SI
	MOVQ     cells_len+16(FP), R8
	MOVQ     limit+32(FP), R9
	XORQ     R10, R10
	VPCMPEQQ Y12, Y12, Y12        // -1
	VPSRLQ   $58, Y12, Y10        // 63
	VPSUBQ   Y12, Y10, Y11        // 64

round:
	VPXOR Y0, Y0, Y0
	VPXOR Y1, Y1, Y1
	VPXOR Y2, Y2, Y2
	VPXOR Y3, Y3, Y3
	XORQ  CX, CX

cell:
	MOVQ         (SI)(CX*8), AX
	VPBROADCASTQ (SI)(CX*8), Y8
	SHRQ         $6, AX
	VPAND        Y10, Y8, Y8
	VPSUBQ       Y8, Y11, Y9
	BLOCK(0, Y0)
	BLOCK(32, Y1)
	BLOCK(64, Y2)
	BLOCK(96, Y3)
	INCQ         CX
	CMPQ         CX, R8
	JB           cell

	XORQ BX, BX
	FULL(Y3)
	FULL(Y2)
	FULL(Y1)
	FULL(Y0)
	XORQ $0xffff, BX
	JNZ  found
	ADDQ $128, DI
	ADDQ $1024, R10
	CMPQ R10, R9
	JB   round
	JMP  done

found:
	VMOVDQU Y0, (SP)
	VMOVDQU Y1, 32(SP)
	VMOVDQU Y2, 64(SP)
	VMOVDQU Y3, 96(SP)
	BSFQ    BX, BX
	MOVQ    (SP)(BX*8), AX
	NOTQ    AX
	BSFQ    AX, AX
	SHLQ    $6, BX
	ADDQ    BX, R10
	ADDQ    AX, R10

done:
	VZEROUPPER
	MOVQ R10, ret+40(FP)
	RET
