OPENQASM 2.0;
include "qelib1.inc";
// target += source on 4 bits, by the QFT
// Made by `make circuits`.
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
gate qlmm_phase_add_be1d0b8c56c7 q0,q1,q2,q3,q4,q5,q6,q7 {
  cu1(pi) q0,q4;
  cu1(pi) q1,q5;
  cu1(pi) q2,q6;
  cu1(pi) q3,q7;
  cu1(pi/2) q0,q5;
  cu1(pi/2) q1,q6;
  cu1(pi/2) q2,q7;
  cu1(pi/4) q0,q6;
  cu1(pi/4) q1,q7;
  cu1(pi/8) q0,q7;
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
qreg source[4];
qreg target[4];
qlmm_fourier_de6edf931a20 target[0],target[1],target[2],target[3];
qlmm_phase_add_be1d0b8c56c7 source[0],source[1],source[2],source[3],target[0],target[1],target[2],target[3];
qlmm_fourier_de6edf931a20_dg target[0],target[1],target[2],target[3];
