//go:build !purego

#include "textflag.h"

// func Prefetch(m Mem, offsets []uint64, span uint64)
TEXT ·Prefetch(SB), NOSPLIT, $0-40
	MOVD m_p+0(FP), R0
	MOVD offsets_base+8(FP), R1
	MOVD offsets_len+16(FP), R2
	MOVD span+32(FP), R3
	CBZ  R2, done

next:
	MOVD.P 8(R1), R4
	ADD    R0, R4
	PRFM   (R4), PLDL1KEEP
	ADD    R3, R4
	PRFM   (R4), PLDL1KEEP
	SUB    $1, R2
	CBNZ   R2, next

done:
	RET

// func PrefetchSlices(slices [][]byte)
TEXT ·PrefetchSlices(SB), NOSPLIT, $0-24
	MOVD slices_base+0(FP), R1
	MOVD slices_len+8(FP), R2
	CBZ  R2, done

next:
	MOVD.P 24(R1), R4
	PRFM   (R4), PLDL1KEEP
	SUB    $1, R2
	CBNZ   R2, next

done:
	RET
