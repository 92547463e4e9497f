OPENQASM 2.0;
include "qelib1.inc";
// target += source on 4 bits, by ripple carry
// Made by `make circuits`.
qreg source[4];
qreg target[4];
qreg work[2];
ccx source[0],target[0],work[0];
cx source[1],target[1];
cx source[1],work[0];
ccx work[0],target[1],work[1];
cx source[2],target[2];
cx source[1],work[1];
cx source[2],work[1];
ccx work[1],target[2],target[3];
cx source[2],target[3];
cx source[3],target[3];
cx source[2],work[1];
cx work[1],target[2];
cx source[1],work[1];
ccx work[0],target[1],work[1];
cx source[1],work[0];
cx work[0],target[1];
ccx source[0],target[0],work[0];
cx source[0],target[0];
