// Of the six pairs of the four indirect accesses, Andersen lets three overlap, and the run shows one.
// RUN: clang -Xclang -disable-O0-optnone -c -emit-llvm %s -o %t.bc
// RUN: %opt -passes='pta-stats<andersen>,function(mem2reg),pta-stats<andersen>' -disable-output %t.bc | FileCheck %s
// CHECK-COUNT-2: "indirect_accesses":4,"alias_share":0.5{{[,}]}}

// RUN: %opt -passes='pta-instrument<andersen;alias-share>' %t.bc | clang -x ir - -o %t
// RUN: %t 2>&1 | FileCheck %s --check-prefix=FLOOR
// FLOOR: pta-instrument: alias_share is at least 0.1666; 4 of 4 indirect accesses ran

// With 400 more accesses, all of one field, both figures come from the same sample of the pairs. Exactly, they are
// 0.98523 and 0.98521.
// RUN: clang -DMANY -c -emit-llvm %s -o %t.bc
// RUN: %opt -passes='pta-stats<andersen>,pta-instrument<andersen;alias-share>' %t.bc -o %t.checked.bc \
// RUN:   | FileCheck %s --check-prefix=MANY
// RUN: clang %t.checked.bc -o %t && %t 2>&1 | FileCheck %s --check-prefix=MANY-FLOOR
// MANY: "indirect_accesses":404,"alias_share":0.98{{[45]}}
// MANY-FLOOR: at least 0.98{{[45][0-9]}}; 404 of 404

struct pair {
  int first, second;
};

static struct pair one, other;

#define TEN(statements)                                                                                                \
  statements statements statements statements statements statements statements statements statements statements

static void set_both(struct pair *pair) {
  pair->first = 1;
  pair->second = 2;
}

static int first_of(struct pair *pair) { return pair->first; }

static void clear_first(struct pair *pair) { pair->first = 0; }

static void add_many(struct pair *pair) {
#ifdef MANY
  TEN(TEN(pair->second++; pair->second++;))
#endif
}

int main(int argc, char **argv) {
  int local, *plain = &local;
  *plain = 0;
  set_both(&one);
  first_of(&one);
  clear_first(argc > 1 ? &one : &other);
  add_many(&one);
  return local;
}
