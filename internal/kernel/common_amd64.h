// Throughout, AX is the File, SI and CX are the key and its length, and R8 is its hash.

#define GOLDEN $0x9e3779b97f4a7c15
#define MIXER $0xd6e8feb86659fd93
#define RUNS_FLAG $0x2000

// FOLD sets out to the two halves of DX times src, xored. It clobbers DX.
#define FOLD(src, out) \
	MULXQ src, DX, out \
	XORQ  DX, out

// INNER sets R9 and R10 to the offsets of the second and third of the four words that cover a
// key of 8 to 32 bytes. It takes BX as the length less 8.
#define INNER \
	MOVL    $8, R9  \
	CMPQ    BX, R9  \
	CMOVQCS BX, R9  \
	MOVQ    BX, R10 \
	SUBQ    R9, R10

// LOCATE sets R9 to the number of the hash's group and R10 to that of its move. It clobbers BX and DX.
#define LOCATE \
	MOVQ  R8, DX                  \
	MULXQ File_Groups(AX), BX, R9 \
	SHRQ  $32, BX                 \
	MOVQ  File_Square(AX), R10    \
	IMULQ BX, R10                 \
	SHRQ  $32, R10                \
	ADDQ  File_Linear(AX), R10    \
	IMULQ BX, R10                 \
	SHRQ  $40, R10                \
	MOVQ  File_Buckets(AX), BX    \
	IMULQ R9, BX                  \
	ADDQ  BX, R10

// SLOT sets R11 to group R9, and DI to the hash's slot under move R10. It clobbers BX, DX and R12.
#define SLOT \
	MOVQ    File_GroupsAt(AX), BX \
	MOVQ    (BX)(R9*8), R11       \
	MOVQ    File_MovesAt(AX), BX  \
	MOVWLZX (BX)(R10*2), R12      \
	MOVL    R11, DI               \
	ANDL    $0x3fc000, DI         \
	MOVL    R12, BX               \
	SHRL    $12, BX               \
	ORL     BX, DI                \
	MOVQ    GOLDEN, BX            \
	IMULQ   BX, DI                \
	XORQ    R8, DI                \
	MOVQ    MIXER, BX             \
	IMULQ   BX, DI                \
	SHRQ    $32, DI               \
	MOVL    R11, DX               \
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
	MOVQ  bit, out \
	SHRQ  $3, out  \
	ANDL  $7, bit  \
	SHRXQ bit, (base)(out*1), out

// UNLESS_READY jumps unless there is a File and all of its pages have passed.
#define UNLESS_READY(label) \
	TESTQ AX, AX             \
	JZ    label              \
	MOVQ  File_Ready(AX), BX \
	CMPL  (BX), $0           \
	JEQ   label
