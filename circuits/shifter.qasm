OPENQASM 2.0;
include "qelib1.inc";
// The paper's shifter g_s on 4 bits
// Made by `make circuits`.
gate qlmm_cswap q0,q1,q2 { cx q2,q1; ccx q0,q1,q2; cx q2,q1; }
qreg amount[2];
qreg target[4];
qlmm_cswap amount[0],target[0],target[1];
qlmm_cswap amount[0],target[1],target[2];
qlmm_cswap amount[0],target[2],target[3];
qlmm_cswap amount[1],target[0],target[2];
qlmm_cswap amount[1],target[1],target[3];
