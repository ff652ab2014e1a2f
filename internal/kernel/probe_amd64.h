// Sets Y4 to the bits of the hash that its block in a filter lacks, and CX to 0. It clobbers BX, DX,
// SI, DI and R8.

	MOVQ         R8, DX
	MULXQ        File_Blocks(AX), BX, DI
	SHLQ         $6, DI
	ADDQ         File_ArrayAt(AX), DI
	MOVQ         File_Rounds(AX), CX
	LEAQ         probe<>(SB), SI
	VPBROADCASTQ 64(SI), Y2
	VPBROADCASTQ 72(SI), Y3
	VPXOR        X4, X4, X4              // the bits that are missing

round:
	MOVQ         R8, DX
	FOLD(GOLDEN, R8)
	VMOVQ        R8, X0
	VPBROADCASTQ X0, Y0
	VPSRLVQ      32(SI), Y0, Y1
	VPSRLVQ      (SI), Y0, Y0
	VPAND        Y2, Y0, Y0
	VPAND        Y2, Y1, Y1
	VPSLLVQ      Y0, Y3, Y0
	VPSLLVQ      Y1, Y3, Y1
	VMOVDQU      (DI), Y5
	VMOVDQU      32(DI), Y6
	VPANDN       Y0, Y5, Y0
	VPANDN       Y1, Y6, Y1
	VPOR         Y0, Y4, Y4
	VPOR         Y1, Y4, Y4
	DECQ         CX
	JNZ          round
