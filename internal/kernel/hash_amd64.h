// Sets R8 to the hash of the key, as keyhash does, and goes on at the end. It clobbers BX, DX, DI,
// R9, R10 and R15. The includer must include hashrest_amd64.h somewhere too.

	CMPQ CX, (File_Hash+Hash_MinLen)(AX)
	JAE  learned
	CMPQ CX, $16
	JA   longKey
	CMPQ CX, $8
	JB   shortKey
	MOVQ (SI), R9
	MOVQ -8(SI)(CX*1), DI
	MOVQ R9, DX
	XORQ (File_Hash+Hash_K0)(AX), DX
	MOVQ DI, R8
	XORQ (File_Hash+Hash_X)(AX), R8
	FOLD(R8, R8)
	MOVQ R9, DX

lastPair:
	// DX and DI are the key's last two words.
	XORQ (File_Hash+Hash_K2)(AX), DX
	XORQ (File_Hash+Hash_Y)(AX), DI
	FOLD(DI, DI)

finish:
	// R8 is x and DI is y.
	XORQ (File_Hash+Hash_K4)(AX), R8
	XORQ CX, DI
	MOVQ DI, DX
	FOLD(R8, R8)
