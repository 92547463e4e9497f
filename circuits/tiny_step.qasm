OPENQASM 2.0;
include "qelib1.inc";
// One multistep step of tiny.toml
// Made by `make circuits`.
gate qlmm_swap q0,q1 { cx q0,q1; cx q1,q0; cx q0,q1; }
gate qlmm_halve_aebf26c1f742 q0,q1,q2,q3,q4 {
  qlmm_swap q4,q0;
  qlmm_swap q0,q1;
  qlmm_swap q1,q2;
  qlmm_swap q2,q3;
  cx q2,q3;
}
gate qlmm_fourier_c13c9c81c106 q0,q1,q2 {
  h q2;
  cu1(pi/2) q1,q2;
  cu1(pi/4) q0,q2;
  h q1;
  cu1(pi/2) q0,q1;
  h q0;
}
gate qlmm_phase_add_fb3b82f5bbce q0,q1,q2,q3,q4 {
  cu1(pi) q0,q2;
  cu1(pi) q1,q3;
  cu1(pi/2) q0,q3;
  cu1(pi/2) q1,q4;
  cu1(pi/4) q0,q4;
}
gate qlmm_fourier_c13c9c81c106_dg q0,q1,q2 {
  h q0;
  cu1(-pi/2) q0,q1;
  h q1;
  cu1(-pi/4) q0,q2;
  cu1(-pi/2) q1,q2;
  h q2;
}
gate qlmm_add_0513b453a393 q0,q1,q2,q3,q4 {
  qlmm_fourier_c13c9c81c106 q2,q3,q4;
  qlmm_phase_add_fb3b82f5bbce q0,q1,q2,q3,q4;
  qlmm_fourier_c13c9c81c106_dg q2,q3,q4;
}
gate qlmm_add_constant_c99d555eceaa q0,q1,q2,q3 {
  qlmm_fourier_c13c9c81c106 q1,q2,q3;
  u1(pi) q1;
  u1(3*pi/2) q2;
  u1(7*pi/4) q3;
  qlmm_fourier_c13c9c81c106_dg q1,q2,q3;
}
gate qlmm_accumulate_54358a4b5e5b q0,q1,q2,q3,q4,q5 {
  qlmm_add_0513b453a393 q0,q1,q3,q4,q5;
  qlmm_add_constant_c99d555eceaa q2,q3,q4,q5;
}
qreg slot0_0[4];
qreg slot1_0[4];
qreg leftovers0[1];
qreg index0[2];
qlmm_halve_aebf26c1f742 slot0_0[0],slot0_0[1],slot0_0[2],slot0_0[3],leftovers0[0];
qlmm_accumulate_54358a4b5e5b index0[0],index0[1],slot0_0[0],slot0_0[1],slot0_0[2],slot0_0[3];
