OPENQASM 2.0;
include "qelib1.inc";
// The Grover circuit around tiny_oracle.qasm
// Made by `make circuits`.
gate qlmm_swap q0,q1 { cx q0,q1; cx q1,q0; cx q0,q1; }
gate qlmm_fourier_de6edf931a20 q0,q1,q2,q3 {
  h q3;
  cu1(pi/2) q2,q3;
  cu1(pi/4) q1,q3;
  cu1(pi/8) q0,q3;
  h q2;
  cu1(pi/2) q1,q2;
  cu1(pi/4) q0,q2;
  h q1;
  cu1(pi/2) q0,q1;
  h q0;
}
gate qlmm_phase_add_95d3cafad2a1 q0,q1,q2,q3,q4,q5 {
  cu1(pi) q0,q2;
  cu1(pi) q1,q3;
  cu1(pi/2) q0,q3;
  cu1(pi/2) q1,q4;
  cu1(pi/4) q0,q4;
  cu1(pi/4) q1,q5;
  cu1(pi/8) q0,q5;
}
gate qlmm_phase_add_37340265f01a q0,q1,q2,q3,q4,q5,q6 {
  cu1(pi) q0,q3;
  cu1(pi) q1,q4;
  cu1(-pi) q2,q5;
  cu1(pi/2) q0,q4;
  cu1(pi/2) q1,q5;
  cu1(-pi/2) q2,q6;
  cu1(pi/4) q0,q5;
  cu1(pi/4) q1,q6;
  cu1(pi/8) q0,q6;
}
gate qlmm_phase_add_13449e132e9a q0,q1,q2,q3,q4 {
  cu1(pi) q0,q1;
  cu1(pi/2) q0,q2;
  cu1(pi/4) q0,q3;
  cu1(pi/8) q0,q4;
}
gate qlmm_phase_add_c425069c5c8e q0,q1,q2,q3,q4,q5 {
  cu1(-pi) q0,q1;
  cu1(-pi/2) q0,q2;
  cu1(-pi/4) q0,q3;
  cu1(-pi/8) q0,q4;
  cu1(pi) q5,q1;
  cu1(pi/2) q5,q2;
  cu1(pi/4) q5,q3;
  cu1(pi/8) q5,q4;
}
gate qlmm_fourier_de6edf931a20_dg q0,q1,q2,q3 {
  h q0;
  cu1(-pi/2) q0,q1;
  h q1;
  cu1(-pi/4) q0,q2;
  cu1(-pi/2) q1,q2;
  h q2;
  cu1(-pi/8) q0,q3;
  cu1(-pi/4) q1,q3;
  cu1(-pi/2) q2,q3;
  h q3;
}
gate qlmm_accumulate_2ae46b1c3279 q0,q1,q2,q3,q4,q5,q6,q7,q8,q9,q10 {
  qlmm_fourier_de6edf931a20 q6,q7,q8,q9;
  qlmm_phase_add_95d3cafad2a1 q4,q5,q6,q7,q8,q9;
  qlmm_phase_add_37340265f01a q1,q2,q3,q6,q7,q8,q9;
  ccx q5,q4,q10;
  qlmm_phase_add_13449e132e9a q10,q6,q7,q8,q9;
  ccx q5,q4,q10;
  qlmm_phase_add_c425069c5c8e q3,q6,q7,q8,q9,q2;
  u1(pi) q6;
  u1(3*pi/2) q7;
  u1(7*pi/4) q8;
  u1(15*pi/8) q9;
  qlmm_fourier_de6edf931a20_dg q6,q7,q8,q9;
}
gate qlmm_runge_kutta_73d775eae429 q0,q1,q2,q3,q4,q5,q6,q7,q8,q9,q10 {
  qlmm_accumulate_2ae46b1c3279 q4,q5,q6,q7,q8,q9,q0,q1,q2,q3,q10;
}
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
gate qlmm_step_79834c99cd04 q0,q1,q2,q3,q4,q5,q6,q7,q8,q9,q10 {
  qlmm_halve_aebf26c1f742 q0,q1,q2,q3,q8;
  qlmm_accumulate_54358a4b5e5b q9,q10,q0,q1,q2,q3;
}
gate qlmm_add_constant_0e300e1d1a6e q0,q1,q2,q3,q4 {
  qlmm_fourier_c13c9c81c106 q2,q3,q4;
  u1(pi) q2;
  u1(pi/2) q3;
  u1(5*pi/4) q4;
  qlmm_fourier_c13c9c81c106_dg q2,q3,q4;
}
gate qlmm_add_constant_0e300e1d1a6e_dg q0,q1,q2,q3,q4 {
  qlmm_fourier_c13c9c81c106 q2,q3,q4;
  u1(-5*pi/4) q4;
  u1(-pi/2) q3;
  u1(-pi) q2;
  qlmm_fourier_c13c9c81c106_dg q2,q3,q4;
}
gate qlmm_less_than_constant_b707415e14d6 q0,q1,q2,q3,q4,q5 {
  x q3;
  qlmm_add_constant_0e300e1d1a6e q0,q1,q2,q3,q5;
  cx q5,q4;
  qlmm_add_constant_0e300e1d1a6e_dg q0,q1,q2,q3,q5;
  x q3;
}
gate qlmm_comparison_6f8ebf8d29db q0,q1,q2,q3,q4,q5 {
  qlmm_less_than_constant_b707415e14d6 q0,q1,q2,q3,q4,q5;
}
gate qlmm_accumulate_59c56509254b q0,q1 {
  cx q0,q1;
}
gate qlmm_equals_06b1a2135c2f q0,q1 {
  cx q0,q1;
}
gate qlmm_accumulate_59c56509254b_dg q0,q1 {
  cx q0,q1;
}
gate qlmm_less_than_constant_b707415e14d6_dg q0,q1,q2,q3,q4,q5 {
  x q3;
  qlmm_add_constant_0e300e1d1a6e q0,q1,q2,q3,q5;
  cx q5,q4;
  qlmm_add_constant_0e300e1d1a6e_dg q0,q1,q2,q3,q5;
  x q3;
}
gate qlmm_comparison_6f8ebf8d29db_dg q0,q1,q2,q3,q4,q5 {
  qlmm_less_than_constant_b707415e14d6_dg q0,q1,q2,q3,q4,q5;
}
gate qlmm_verdict_224d92a79761 q0,q1,q2,q3,q4,q5,q6,q7 {
  qlmm_comparison_6f8ebf8d29db q1,q2,q3,q4,q6,q7;
  qlmm_accumulate_59c56509254b q6,q5;
  qlmm_equals_06b1a2135c2f q5,q0;
  qlmm_accumulate_59c56509254b_dg q6,q5;
  qlmm_comparison_6f8ebf8d29db_dg q1,q2,q3,q4,q6,q7;
}
gate qlmm_add_constant_d66969f9f9df q0,q1,q2,q3,q4 {
  qlmm_fourier_de6edf931a20 q1,q2,q3,q4;
  u1(pi) q1;
  u1(3*pi/2) q2;
  u1(3*pi/4) q3;
  u1(11*pi/8) q4;
  qlmm_fourier_de6edf931a20_dg q1,q2,q3,q4;
}
gate qlmm_add_constant_d66969f9f9df_dg q0,q1,q2,q3,q4 {
  qlmm_fourier_de6edf931a20 q1,q2,q3,q4;
  u1(-11*pi/8) q4;
  u1(-3*pi/4) q3;
  u1(-3*pi/2) q2;
  u1(-pi) q1;
  qlmm_fourier_de6edf931a20_dg q1,q2,q3,q4;
}
gate qlmm_less_than_constant_b5b3dea7c856 q0,q1,q2,q3,q4,q5 {
  x q3;
  qlmm_add_constant_d66969f9f9df q0,q1,q2,q3,q5;
  cx q5,q4;
  qlmm_add_constant_d66969f9f9df_dg q0,q1,q2,q3,q5;
  x q3;
}
gate qlmm_better_24def14a1588 q0,q1,q2,q3,q4,q5 {
  qlmm_less_than_constant_b5b3dea7c856 q0,q1,q2,q3,q4,q5;
  x q4;
}
gate qlmm_less_than_constant_b5b3dea7c856_dg q0,q1,q2,q3,q4,q5 {
  x q3;
  qlmm_add_constant_d66969f9f9df q0,q1,q2,q3,q5;
  cx q5,q4;
  qlmm_add_constant_d66969f9f9df_dg q0,q1,q2,q3,q5;
  x q3;
}
gate qlmm_better_24def14a1588_dg q0,q1,q2,q3,q4,q5 {
  x q4;
  qlmm_less_than_constant_b5b3dea7c856_dg q0,q1,q2,q3,q4,q5;
}
gate qlmm_mark_424831d82e87 q0,q1,q2,q3,q4,q5,q6 {
  qlmm_better_24def14a1588 q1,q2,q3,q4,q5,q6;
  ccx q0,q5,q6;
  z q6;
  ccx q0,q5,q6;
  qlmm_better_24def14a1588_dg q1,q2,q3,q4,q5,q6;
}
gate qlmm_equals_06b1a2135c2f_dg q0,q1 {
  cx q0,q1;
}
gate qlmm_verdict_224d92a79761_dg q0,q1,q2,q3,q4,q5,q6,q7 {
  qlmm_comparison_6f8ebf8d29db q1,q2,q3,q4,q6,q7;
  qlmm_accumulate_59c56509254b q6,q5;
  qlmm_equals_06b1a2135c2f_dg q5,q0;
  qlmm_accumulate_59c56509254b_dg q6,q5;
  qlmm_comparison_6f8ebf8d29db_dg q1,q2,q3,q4,q6,q7;
}
gate qlmm_add_constant_c99d555eceaa_dg q0,q1,q2,q3 {
  qlmm_fourier_c13c9c81c106 q1,q2,q3;
  u1(-7*pi/4) q3;
  u1(-3*pi/2) q2;
  u1(-pi) q1;
  qlmm_fourier_c13c9c81c106_dg q1,q2,q3;
}
gate qlmm_phase_add_fb3b82f5bbce_dg q0,q1,q2,q3,q4 {
  cu1(-pi/4) q0,q4;
  cu1(-pi/2) q1,q4;
  cu1(-pi/2) q0,q3;
  cu1(-pi) q1,q3;
  cu1(-pi) q0,q2;
}
gate qlmm_add_0513b453a393_dg q0,q1,q2,q3,q4 {
  qlmm_fourier_c13c9c81c106 q2,q3,q4;
  qlmm_phase_add_fb3b82f5bbce_dg q0,q1,q2,q3,q4;
  qlmm_fourier_c13c9c81c106_dg q2,q3,q4;
}
gate qlmm_accumulate_54358a4b5e5b_dg q0,q1,q2,q3,q4,q5 {
  qlmm_add_constant_c99d555eceaa_dg q2,q3,q4,q5;
  qlmm_add_0513b453a393_dg q0,q1,q3,q4,q5;
}
gate qlmm_halve_aebf26c1f742_dg q0,q1,q2,q3,q4 {
  cx q2,q3;
  qlmm_swap q2,q3;
  qlmm_swap q1,q2;
  qlmm_swap q0,q1;
  qlmm_swap q4,q0;
}
gate qlmm_step_79834c99cd04_dg q0,q1,q2,q3,q4,q5,q6,q7,q8,q9,q10 {
  qlmm_accumulate_54358a4b5e5b_dg q9,q10,q0,q1,q2,q3;
  qlmm_halve_aebf26c1f742_dg q0,q1,q2,q3,q8;
}
gate qlmm_phase_add_c425069c5c8e_dg q0,q1,q2,q3,q4,q5 {
  cu1(-pi/8) q5,q4;
  cu1(-pi/4) q5,q3;
  cu1(-pi/2) q5,q2;
  cu1(-pi) q5,q1;
  cu1(pi/8) q0,q4;
  cu1(pi/4) q0,q3;
  cu1(pi/2) q0,q2;
  cu1(pi) q0,q1;
}
gate qlmm_phase_add_13449e132e9a_dg q0,q1,q2,q3,q4 {
  cu1(-pi/8) q0,q4;
  cu1(-pi/4) q0,q3;
  cu1(-pi/2) q0,q2;
  cu1(-pi) q0,q1;
}
gate qlmm_phase_add_37340265f01a_dg q0,q1,q2,q3,q4,q5,q6 {
  cu1(-pi/8) q0,q6;
  cu1(-pi/4) q1,q6;
  cu1(-pi/4) q0,q5;
  cu1(pi/2) q2,q6;
  cu1(-pi/2) q1,q5;
  cu1(-pi/2) q0,q4;
  cu1(pi) q2,q5;
  cu1(-pi) q1,q4;
  cu1(-pi) q0,q3;
}
gate qlmm_phase_add_95d3cafad2a1_dg q0,q1,q2,q3,q4,q5 {
  cu1(-pi/8) q0,q5;
  cu1(-pi/4) q1,q5;
  cu1(-pi/4) q0,q4;
  cu1(-pi/2) q1,q4;
  cu1(-pi/2) q0,q3;
  cu1(-pi) q1,q3;
  cu1(-pi) q0,q2;
}
gate qlmm_accumulate_2ae46b1c3279_dg q0,q1,q2,q3,q4,q5,q6,q7,q8,q9,q10 {
  qlmm_fourier_de6edf931a20 q6,q7,q8,q9;
  u1(-15*pi/8) q9;
  u1(-7*pi/4) q8;
  u1(-3*pi/2) q7;
  u1(-pi) q6;
  qlmm_phase_add_c425069c5c8e_dg q3,q6,q7,q8,q9,q2;
  ccx q5,q4,q10;
  qlmm_phase_add_13449e132e9a_dg q10,q6,q7,q8,q9;
  ccx q5,q4,q10;
  qlmm_phase_add_37340265f01a_dg q1,q2,q3,q6,q7,q8,q9;
  qlmm_phase_add_95d3cafad2a1_dg q4,q5,q6,q7,q8,q9;
  qlmm_fourier_de6edf931a20_dg q6,q7,q8,q9;
}
gate qlmm_runge_kutta_73d775eae429_dg q0,q1,q2,q3,q4,q5,q6,q7,q8,q9,q10 {
  qlmm_accumulate_2ae46b1c3279_dg q4,q5,q6,q7,q8,q9,q0,q1,q2,q3,q10;
}
gate qlmm_phase_oracle_267e9f4cbbbd q0,q1,q2,q3,q4,q5,q6,q7,q8,q9,q10,q11,q12,q13,q14,q15 {
  qlmm_runge_kutta_73d775eae429 q6,q7,q8,q9,q2,q3,q4,q5,q0,q1,q10;
  qlmm_step_79834c99cd04 q2,q3,q4,q5,q6,q7,q8,q9,q10,q0,q1;
  qlmm_step_79834c99cd04 q6,q7,q8,q9,q2,q3,q4,q5,q11,q0,q1;
  qlmm_verdict_224d92a79761 q12,q6,q7,q8,q9,q13,q14,q15;
  qlmm_mark_424831d82e87 q12,q6,q7,q8,q9,q13,q14;
  qlmm_verdict_224d92a79761_dg q12,q6,q7,q8,q9,q13,q14,q15;
  qlmm_step_79834c99cd04_dg q6,q7,q8,q9,q2,q3,q4,q5,q11,q0,q1;
  qlmm_step_79834c99cd04_dg q2,q3,q4,q5,q6,q7,q8,q9,q10,q0,q1;
  qlmm_runge_kutta_73d775eae429_dg q6,q7,q8,q9,q2,q3,q4,q5,q0,q1,q10;
}
gate qlmm_diffusion_2a7e5de2f920 q0,q1,q2,q3,q4,q5,q6,q7,q8,q9,q10,q11,q12,q13,q14,q15 {
  h q0;
  h q1;
  x q0;
  x q1;
  h q1;
  cx q0,q1;
  h q1;
  x q0;
  x q1;
  h q0;
  h q1;
}
qreg candidate[2];
qreg work[14];
creg outcome[2];
h candidate[0];
h candidate[1];
qlmm_phase_oracle_267e9f4cbbbd candidate[0],candidate[1],work[0],work[1],work[2],work[3],work[4],work[5],work[6],work[7],work[8],work[9],work[10],work[11],work[12],work[13];
qlmm_diffusion_2a7e5de2f920 candidate[0],candidate[1],work[0],work[1],work[2],work[3],work[4],work[5],work[6],work[7],work[8],work[9],work[10],work[11],work[12],work[13];
measure candidate[0] -> outcome[0];
measure candidate[1] -> outcome[1];
