// A host of the other LLVM says what is wrong. The loader says something else if the plugin refers to a variable of LLVM's,
// or takes the address of a function, that only one version has.
// REQUIRES: other-llvm
// DEFINE: %{says} = 2>&1 | FileCheck %s -DOURS=%major -DTHEIRS=%other_major

// RUN: %other_bin/clang -flto -c %s -o %t.o
// RUN: %exits 1 %other_bin/opt -load-pass-plugin %plugin -passes=verify -disable-output %t.o %{says}
// RUN: %exits 1 %other_bin/clang -O2 -fpass-plugin=%plugin -c %s -o %t.other.o %{says}
// RUN: %exits 1 %other_bin/clang -flto %lld_pta %t.o -o %t %{says}

// CHECK: error: pta: this libpta.so was built for LLVM [[OURS]], but LLVM [[THEIRS]] is loading it

int main(void) { return 0; }
