// Sets R8 to the hash of the key, as keyhash does, and goes on at the end. It clobbers BX, DX, DI,
// R9 and R10. The includer must include hashrest_amd64.h somewhere too.

	CMPQ CX, (File_Hash+Hash_MinLen)(AX)
	JAE  learned
	LEAQ -8(CX), BX
	CMPQ BX, $(32-8)
	JA   otherLength
	INNER
	MOVQ (SI), DX
	XORQ (File_Hash+Hash_K0)(AX), DX
	MOVQ (SI)(R9*1), R8
	XORQ (File_Hash+Hash_X)(AX), R8
	FOLD(R8, R8)
	MOVQ (SI)(R10*1), DX

lastWord:
	XORQ (File_Hash+Hash_K2)(AX), DX
	MOVQ -8(SI)(CX*1), DI
	XORQ (File_Hash+Hash_Y)(AX), DI
	FOLD(DI, DI)

finish:
	// R8 is x and DI is y.
	XORQ (File_Hash+Hash_K4)(AX), R8
	XORQ CX, DI
	MOVQ DI, DX
	FOLD(R8, R8)
