//go:build !purego

#include "textflag.h"

// func Prefetch(m Mem, offsets []uint64, span uint64)
TEXT ·Prefetch(SB), NOSPLIT, $0-40
	MOVQ  m_p+0(FP), AX
	MOVQ  offsets_base+8(FP), SI
	MOVQ  offsets_len+16(FP), CX
	MOVQ  span+32(FP), BX
	TESTQ CX, CX
	JZ    done
	TESTQ BX, BX
	JZ    single
	ADDQ  AX, BX

double:
	MOVQ       (SI), DX
	PREFETCHT0 (AX)(DX*1)
	PREFETCHT0 (BX)(DX*1)
	ADDQ       $8, SI
	DECQ       CX
	JNZ        double
	RET

single:
	MOVQ       (SI), DX
	PREFETCHT0 (AX)(DX*1)
	ADDQ       $8, SI
	DECQ       CX
	JNZ        single

done:
	RET

// func PrefetchSlices(slices [][]byte)
TEXT ·PrefetchSlices(SB), NOSPLIT, $0-24
	MOVQ  slices_base+0(FP), SI
	MOVQ  slices_len+8(FP), CX
	TESTQ CX, CX
	JZ    done

next:
	MOVQ       (SI), DX
	PREFETCHT0 (DX)
	ADDQ       $24, SI
	DECQ       CX
	JNZ        next

done:
	RET
