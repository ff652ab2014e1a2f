//go:build !purego

#include "textflag.h"
#include "go_asm.h"

// Offsets in Linux's siginfo_t and ucontext_t.
#define SI_CODE 8
#define UC_RSP 160
#define UC_RIP 168

// SITE describes a kernel that has so many bytes of arguments and results. No kernel has a frame.
#define SITE(i, kernel, size) \
	LEAQ kernel(SB), BX                                \
	MOVQ BX, (i*site__size+site_Start)(AX)             \
	MOVQ $(8+size-16), (i*site__size+site_Results)(AX)

// func addresses(sites *[siteCount]site, handler *uintptr)
TEXT ·addresses(SB), NOSPLIT, $0-16
	MOVQ sites+0(FP), AX
	SITE(0, ·Find, 40)
	SITE(1, ·FindInt, 32)
	SITE(2, ·Locate, 40)
	SITE(3, ·Contains, 32)
	MOVQ handler+8(FP), AX
	LEAQ handle<>(SB), BX
	MOVQ BX, (AX)
	RET

// The system calls this as a C function, with the signal in DI, its siginfo_t in SI and the
// interrupted ucontext_t in DX.
TEXT handle<>(SB), NOSPLIT|NOFRAME|TOPFRAME, $0
	CMPL SI_CODE(SI), $0
	JLE  pass                                 // it was sent, and is no fault
	MOVQ UC_RIP(DX), CX
	LEAQ ·sites(SB), AX
	LEAQ (const_siteCount*site__size)(AX), R8

next:
	CMPQ CX, site_Start(AX)
	JB   other
	CMPQ CX, site_End(AX)
	JAE  other
	MOVQ UC_RSP(DX), CX
	ADDQ site_Results(AX), CX
	MOVQ $0, (CX)
	MOVQ $const_Unsure, 8(CX)
	LEAQ giveUp<>(SB), CX
	MOVQ CX, UC_RIP(DX)
	RET

other:
	ADDQ $site__size, AX
	CMPQ AX, R8
	JB   next

pass:
	MOVL DI, CX
	LEAQ ·previous(SB), AX
	MOVQ (AX)(CX*8), AX
	JMP  AX

// A kernel that has faulted goes on here.
TEXT giveUp<>(SB), NOSPLIT|NOFRAME, $0
	VZEROUPPER
	RET
