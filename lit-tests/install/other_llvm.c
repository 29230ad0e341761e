// A host of any other LLVM says what is wrong. The loader says something else if the plugin refers to a variable of LLVM's,
// or takes the address of a function, that some version lacks. bridge/cxx/versions.h makes such symbols weak.
// REQUIRES: other-llvm
// RUN: %S/Inputs/refuse %s %t %major %other_bins

int main(void) { return 0; }
