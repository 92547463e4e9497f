OPENQASM 2.0;
include "qelib1.inc";
// Appendix A's adder with E = 2, M = 3, A = 1
// Made by `make circuits`.
gate qlmm_cswap q0,q1,q2 { cx q2,q1; ccx q0,q1,q2; cx q2,q1; }
gate qlmm_add_9a7ecc0e2e91_dg q0,q1,q2,q3,q4,q5 {
  cx q0,q2;
  ccx q0,q2,q5;
  cx q5,q3;
  cx q1,q5;
  cx q1,q4;
  ccx q5,q3,q4;
  cx q1,q5;
  cx q1,q3;
  ccx q0,q2,q5;
}
gate qlmm_add_constant_51da768c9b8b q0,q1 {
  cx q1,q0;
}
gate qlmm_shifter_61f2071d4085 q0,q1,q2,q3,q4 {
  qlmm_cswap q0,q1,q2;
  qlmm_cswap q0,q2,q3;
  qlmm_cswap q0,q3,q4;
}
gate qlmm_shifter_23b4a94f7646 q0,q1,q2,q3,q4,q5,q6,q7 {
  qlmm_cswap q0,q2,q3;
  qlmm_cswap q0,q3,q4;
  qlmm_cswap q0,q4,q5;
  qlmm_cswap q0,q5,q6;
  qlmm_cswap q0,q6,q7;
  qlmm_cswap q1,q2,q4;
  qlmm_cswap q1,q3,q5;
  qlmm_cswap q1,q4,q6;
  qlmm_cswap q1,q5,q7;
}
gate qlmm_non_negative_shifter_bdc67ef4fdac q0,q1,q2,q3,q4,q5,q6,q7,q8,q9,q10 {
  x q2;
  ccx q2,q0,q9;
  ccx q2,q1,q10;
  qlmm_shifter_23b4a94f7646 q9,q10,q3,q4,q5,q6,q7,q8;
  ccx q2,q1,q10;
  ccx q2,q0,q9;
  x q2;
}
gate qlmm_add_109f43b5a0fd q0,q1,q2,q3,q4,q5,q6,q7,q8 {
  ccx q0,q3,q7;
  cx q1,q4;
  cx q1,q7;
  ccx q7,q4,q8;
  cx q2,q5;
  cx q1,q8;
  cx q2,q8;
  ccx q8,q5,q6;
  cx q2,q6;
  cx q2,q8;
  cx q8,q5;
  cx q1,q8;
  ccx q7,q4,q8;
  cx q1,q7;
  cx q7,q4;
  ccx q0,q3,q7;
  cx q0,q3;
}
gate qlmm_shifter_23b4a94f7646_dg q0,q1,q2,q3,q4,q5,q6,q7 {
  qlmm_cswap q1,q5,q7;
  qlmm_cswap q1,q4,q6;
  qlmm_cswap q1,q3,q5;
  qlmm_cswap q1,q2,q4;
  qlmm_cswap q0,q6,q7;
  qlmm_cswap q0,q5,q6;
  qlmm_cswap q0,q4,q5;
  qlmm_cswap q0,q3,q4;
  qlmm_cswap q0,q2,q3;
}
gate qlmm_non_negative_shifter_bdc67ef4fdac_dg q0,q1,q2,q3,q4,q5,q6,q7,q8,q9,q10 {
  x q2;
  ccx q2,q0,q9;
  ccx q2,q1,q10;
  qlmm_shifter_23b4a94f7646_dg q9,q10,q3,q4,q5,q6,q7,q8;
  ccx q2,q1,q10;
  ccx q2,q0,q9;
  x q2;
}
gate qlmm_add_9a7ecc0e2e91 q0,q1,q2,q3,q4,q5 {
  ccx q0,q2,q5;
  cx q1,q3;
  cx q1,q5;
  ccx q5,q3,q4;
  cx q1,q4;
  cx q1,q5;
  cx q5,q3;
  ccx q0,q2,q5;
  cx q0,q2;
}
gate qlmm_add_0178f4cc143c q0,q1,q2 {
  ccx q0,q1,q2;
  cx q0,q1;
}
gate qlmm_add_constant_93fbd1c035da q0,q1,q2 {
  ccx q2,q0,q1;
  cx q2,q0;
}
gate qlmm_shifter_7574ef2aaef2 q0,q1,q2,q3,q4,q5 {
  qlmm_cswap q0,q1,q2;
  qlmm_cswap q0,q2,q3;
  qlmm_cswap q0,q3,q4;
  qlmm_cswap q0,q4,q5;
}
qreg reg_Q0[1];
qreg reg_Q1[1];
qreg reg_Q2[2];
qreg reg_Q3[1];
qreg reg_Q4[1];
qreg reg_Q5[1];
qreg reg_Q6[3];
qreg reg_Q7[1];
qreg reg_Q8[3];
qreg reg_Q9[3];
qreg reg_Q10[1];
qreg work[3];
qlmm_add_9a7ecc0e2e91_dg reg_Q2[0],reg_Q2[1],reg_Q0[0],reg_Q1[0],work[0],work[1];
ccx work[0],reg_Q0[0],reg_Q3[0];
cx work[0],reg_Q3[0];
qlmm_add_constant_51da768c9b8b reg_Q3[0],work[0];
qlmm_shifter_61f2071d4085 reg_Q3[0],reg_Q5[0],reg_Q6[0],reg_Q6[1],reg_Q6[2];
qlmm_non_negative_shifter_bdc67ef4fdac reg_Q0[0],reg_Q1[0],work[0],reg_Q8[0],reg_Q8[1],reg_Q8[2],reg_Q9[0],reg_Q9[1],reg_Q9[2],work[1],work[2];
qlmm_add_109f43b5a0fd reg_Q9[0],reg_Q9[1],reg_Q9[2],reg_Q6[0],reg_Q6[1],reg_Q6[2],reg_Q7[0],work[1],work[2];
qlmm_non_negative_shifter_bdc67ef4fdac_dg reg_Q0[0],reg_Q1[0],work[0],reg_Q8[0],reg_Q8[1],reg_Q8[2],reg_Q9[0],reg_Q9[1],reg_Q9[2],work[1],work[2];
qlmm_add_9a7ecc0e2e91 reg_Q2[0],reg_Q2[1],reg_Q0[0],reg_Q1[0],work[0],work[1];
qlmm_add_0178f4cc143c reg_Q3[0],reg_Q0[0],reg_Q1[0];
cx reg_Q7[0],reg_Q10[0];
qlmm_add_constant_93fbd1c035da reg_Q0[0],reg_Q1[0],reg_Q7[0];
qlmm_shifter_7574ef2aaef2 reg_Q10[0],reg_Q4[0],reg_Q6[0],reg_Q6[1],reg_Q6[2],reg_Q7[0];
