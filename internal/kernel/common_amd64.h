// Throughout, AX is the File, SI and CX are the key and its length, and R8 is its hash.

#define GOLDEN File_Golden(AX)
#define MIXER File_Mixer(AX)
#define RUNS_FLAG $0x2000

// FOLD sets out to the two halves of DX times src, xored. It clobbers DX.
#define FOLD(src, out) \
	MULXQ src, DX, out \
	XORQ  DX, out

// LOCATE sets R9 to the number of the hash's group and R10 to that of its bucket. It clobbers BX and DX.
#define LOCATE \
	MOVQ  R8, DX                  \
	MULXQ File_Groups(AX), BX, R9 \
	SHRQ  $32, BX                 \
	MOVQ  BX, R10                 \
	IMULQ File_Square(AX), R10    \
	SHRQ  $32, R10                \
	ADDQ  File_Linear(AX), R10    \
	IMULQ BX, R10                 \
	SHRQ  $40, R10

// MOVES sets BX to the address of the moves of group R9.
#define MOVES \
	MOVQ  R9, BX                  \
	IMULQ File_GroupMoves(AX), BX \
	ADDQ  File_MovesAt(AX), BX

// SLOT sets R11 to group R9, and DI to the hash's slot in bucket R10. It clobbers BX, DX and R12.
#define SLOT \
	MOVQ    File_GroupsAt(AX), BX \
	MOVQ    (BX)(R9*8), R11       \
	MOVES                         \
	MOVWLZX (BX)(R10*2), R12      \
	MOVQ    R11, DI               \
	ANDL    $0x3fc000, DI         \
	MOVQ    R12, BX               \
	SHRL    $12, BX               \
	ORL     BX, DI                \
	IMULQ   GOLDEN, DI            \
	XORQ    R8, DI                \
	IMULQ   MIXER, DI             \
	SHRQ    $32, DI               \
	MOVQ    R11, DX               \
	ANDL    $0x1fff, DX           \
	IMULQ   DX, DI                \
	SHRQ    $32, DI               \
	ANDL    $0xfff, R12           \
	ADDQ    R12, DI               \
	MOVQ    DI, BX                \
	SUBQ    DX, BX                \
	CMOVQCC BX, DI                \
	MOVQ    R11, BX               \
	SHRQ    $22, BX               \
	ADDQ    BX, DI

// WORD_AT sets out to at least the 57 bits at a bit offset from base. It clobbers bit.
#define WORD_AT(base, bit, out) \
	MOVQ  bit, out                \
	SHRQ  $3, out                 \
	ANDL  $7, bit                 \
	SHRXQ bit, (base)(out*1), out

// UNLESS_INTACT jumps unless the file still ends as it did. It must follow every other read of the
// file, since one that is cut reads as zeros up to the end of its last page. It clobbers BX.
#define UNLESS_INTACT(label) \
	MOVQ File_End(AX), BX      \
	MOVQ (BX), BX              \
	CMPQ BX, File_LastWord(AX) \
	JNE  label

// UNLESS_SETTLED is UNLESS_INTACT, and also jumps unless all pages have passed.
#define UNLESS_SETTLED(label) \
	MOVQ File_End(AX), BX     \
	MOVQ (BX), BX             \
	CMPQ BX, File_Settled(AX) \
	JNE  label

// PASSED jumps to unsure unless the page of an address has passed, given the file's start in SI and
// the bitmap in CX. It clobbers BX and DX.
#define PASSED(address) \
	LEAQ address, BX    \
	SUBQ SI, BX         \
	SHRQ $12, BX        \
	MOVQ BX, DX         \
	SHRQ $5, DX         \
	MOVL (CX)(DX*4), DX \
	BTL  BX, DX         \
	JCC  unsure

// DIFFER adds to X0 the bits in which the sixteen bytes at two places differ. It clobbers X1.
#define DIFFER(a, b) \
	VMOVDQU a, X1      \
	VPXOR   b, X1, X1  \
	VPOR    X1, X0, X0
