// XXH64 with seed 0, for a key of over 64 bytes. Package xxhash is its twin. A call to that would
// use up so many registers that no two lookups could overlap.

#ifndef PRIME
#define PRIME(i) (File_Primes+8*i)(AX)

// ABSORB takes a word of the key into one of the four lanes.
#define ABSORB(word, lane) \
	MOVQ  word, DX       \
	IMULQ PRIME(1), DX   \
	ADDQ  DX, lane       \
	ROLQ  $31, lane      \
	IMULQ PRIME(0), lane

// STIR, MERGE and SPREAD work on the hash so far, in DX.
#define STIR(word) \
	IMULQ PRIME(1), word \
	ROLQ  $31, word      \
	IMULQ PRIME(0), word \
	XORQ  word, DX

#define MERGE(lane) \
	STIR(lane)         \
	IMULQ PRIME(0), DX \
	ADDQ  PRIME(3), DX

#define SPREAD(shift) \
	MOVQ DX, BX     \
	SHRQ $shift, BX \
	XORQ BX, DX
#endif

wholeKey:
	CMPQ CX, $const_MaxWhole
	JA   unsure
	MOVQ PRIME(1), R9
	MOVQ PRIME(0), R8
	XORL DI, DI
	SUBQ R8, DI
	ADDQ R9, R8
	XORL R10, R10
	MOVQ SI, R15
	LEAQ -32(SI)(CX*1), BX

stripe:
	ABSORB((R15), R8)
	ABSORB(8(R15), R9)
	ABSORB(16(R15), R10)
	ABSORB(24(R15), DI)
	ADDQ $32, R15
	CMPQ R15, BX
	JBE  stripe

	RORXQ $(64-1), R8, DX
	RORXQ $(64-7), R9, BX
	ADDQ  BX, DX
	RORXQ $(64-12), R10, BX
	ADDQ  BX, DX
	RORXQ $(64-18), DI, BX
	ADDQ  BX, DX
	MERGE(R8)
	MERGE(R9)
	MERGE(R10)
	MERGE(DI)
	ADDQ  CX, DX
	MOVQ  CX, BX
	ANDL  $24, BX
	JZ    halfWord

tailWord:
	MOVQ  (R15), R8
	STIR(R8)
	ROLQ  $27, DX
	IMULQ PRIME(0), DX
	ADDQ  PRIME(3), DX
	ADDQ  $8, R15
	SUBL  $8, BX
	JNZ   tailWord

halfWord:
	TESTL $4, CX
	JZ    tailBytes
	MOVL  (R15), R8
	IMULQ PRIME(0), R8
	XORQ  R8, DX
	ROLQ  $23, DX
	IMULQ PRIME(1), DX
	ADDQ  PRIME(2), DX
	ADDQ  $4, R15

tailBytes:
	MOVQ CX, BX
	ANDL $3, BX
	JZ   avalanche

tailByte:
	MOVBLZX (R15), R8
	IMULQ   PRIME(4), R8
	XORQ    R8, DX
	ROLQ    $11, DX
	IMULQ   PRIME(0), DX
	INCQ    R15
	DECL    BX
	JNZ     tailByte

avalanche:
	SPREAD(33)
	IMULQ PRIME(1), DX
	SPREAD(29)
	IMULQ PRIME(2), DX
	SPREAD(32)
	MOVQ  DX, R8
	MOVQ  (File_Hash+Hash_Y)(AX), DI
	XORQ  CX, DI                     // to cancel what the last step adds
	JMP   finish
