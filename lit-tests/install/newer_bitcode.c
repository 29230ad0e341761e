// REQUIRES: other-llvm
// RUN: %S/Inputs/newer %s %t %major %other_bins

int second(int *pair) { return pair[1]; }
