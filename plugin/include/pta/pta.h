// The C interface of libpta.so. docs/api.md is its manual, and pta.hpp wraps it for C++.
//
// Every function checks its arguments and returns a status. A value is never followed until it is found in the module.
// What a query hands out belongs to the result, and lasts until the next query of that result. One thread at a time may
// use the results of one pipeline.
#ifndef PTA_PTA_H
#define PTA_PTA_H

#include <llvm-c/Types.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum pta_status {
  PTA_OK = 0,
  /// An argument is null.
  PTA_NULL = 1,
  /// A value was not in the module when it was analysed, or there is no such object.
  PTA_FOREIGN = 2,
  /// A value is not the pointer, call or instruction that the query takes.
  PTA_WRONG_KIND = 3,
  /// The module has changed. Get a new result.
  PTA_STALE = 4,
  /// The analysis has nothing to say there, as in code that cannot be reached.
  PTA_NO_ANSWER = 5,
  /// No analysis has the name, or the result's analysis does not take the query.
  PTA_WRONG_ANALYSIS = 6,
  /// libpta.so is not a pass plugin of this pipeline.
  PTA_NOT_LOADED = 7,
  /// A fault in pta. The result gives no more answers.
  PTA_FAULT = 8,
  /// An option is unknown, or its value is not valid.
  PTA_BAD_OPTION = 9,
} pta_status;

/// A sentence that describes the status. It is never null.
const char *pta_status_text(pta_status status);

/// One analysis of one module.
typedef struct pta_result pta_result;

/// The address of an `llvm::ModuleAnalysisManager`.
typedef struct pta_manager pta_manager;

/// For a module pass: the result that all passes of its pipeline share, which is computed if there is none.
pta_status pta_get(LLVMModuleRef module, pta_manager *manager, const char *analysis, pta_result **result);

/// For a program that has no pipeline: a result of its own, under the options of the process's command line.
pta_status pta_analyse(LLVMModuleRef module, const char *analysis, pta_result **result);

/// A result of the caller's own, under these options alone, such as "-pta-whole-program" and "-pta-budget=1000".
/// `message` may be null. After PTA_BAD_OPTION it is set to a text for `LLVMDisposeMessage`, and otherwise to null.
pta_status pta_analyse_with(LLVMModuleRef module, const char *analysis, const char *const *options, size_t option_count,
                            pta_result **result, char **message);

/// Accepts null, and a result that has outlived its module or pipeline.
void pta_release(pta_result *result);

typedef enum pta_object_kind {
  PTA_GLOBAL = 0,
  PTA_CONSTANT = 1,
  PTA_FUNCTION = 2,
  PTA_STACK = 3,
  PTA_HEAP = 4,
  /// Memory that belongs to a library, such as the string that `getenv` returns.
  PTA_LIBRARY = 5,
} pta_object_kind;

/// As the size of an object: not known. As that of an access: any bytes, before or after the pointer.
#define PTA_ANY_SIZE UINT64_MAX

/// All the memory that one global, `alloca` or allocating call gives rise to.
typedef struct pta_object {
  /// As the reports print it, in UTF-8.
  const char *name;
  /// The global, instruction or `byval` argument. It is null for library memory.
  LLVMValueRef origin;
  uint64_t size;
  pta_object_kind kind;
  /// Outside code can reach it, so every unknown pointer may point to it.
  bool is_escaped;
} pta_object;

/// All objects. The array lasts until the result is released.
pta_status pta_objects(pta_result *result, const pta_object **objects, size_t *count);

/// The byte offsets from `low` to `high` that equal `phase` modulo `stride`. One offset alone has the stride 0, and a
/// missing bound is INT64_MIN or INT64_MAX.
typedef struct pta_target {
  /// An index into the objects.
  size_t object;
  int64_t low, high, stride, phase;
} pta_target;

/// The flags of an answer.
enum {
  /// Besides what is listed, any memory or code outside the module, and any escaped object.
  PTA_UNKNOWN = 1,
  /// A budget was spent, so the answer may be coarser than the analysis would have made it.
  PTA_DEGRADED = 2,
  /// Only of a live pointer: on some path it is null, or was never given a value.
  PTA_UNDEFINED = 4,
  /// Only of a live pointer: if it holds an address, that is the one target, which is one place in memory.
  PTA_MUST = 8,
};

/// The targets are in the order of their objects.
typedef struct pta_set {
  const pta_target *targets;
  size_t count;
  uint32_t flags;
} pta_set;

/// The values are in the module's order.
typedef struct pta_values {
  const LLVMValueRef *values;
  size_t count;
  uint32_t flags;
} pta_values;

/// Every target that the pointer has in any run.
pta_status pta_points_to(pta_result *result, LLVMValueRef pointer, pta_set *set);

/// The globals, arguments and instructions that may point to the object.
pta_status pta_pointers_to(pta_result *result, size_t object, pta_values *pointers);

/// Whether two accesses may share a byte, in one invocation if both are of one function. After an error it is true.
pta_status pta_alias(pta_result *result, LLVMValueRef a, uint64_t a_size, LLVMValueRef b, uint64_t b_size,
                     bool *may_alias);

/// Whether a call may read, and may write or free, any of `size` bytes at `pointer`. After an error both are true.
pta_status pta_mod_ref(pta_result *result, LLVMValueRef call, LLVMValueRef pointer, uint64_t size, bool *may_read,
                       bool *may_write);

/// The functions that a call may run.
pta_status pta_callees(pta_result *result, LLVMValueRef call, pta_values *callees);

/// As `pta_callees`, but a call through an unknown pointer also lists each escaped function that it may run.
/// PTA_UNKNOWN then stands for outside code alone.
pta_status pta_all_callees(pta_result *result, LLVMValueRef call, pta_values *callees);

/// The index of the object of a global variable, a function or an `alloca`. After an error it is SIZE_MAX.
pta_status pta_object_of(pta_result *result, LLVMValueRef value, size_t *object);

/// The instructions that may read the object: loads, atomics, and calls of library functions. A library function that
/// is called through a pointer stands for itself. PTA_UNKNOWN says that outside code may read the object too.
pta_status pta_readers(pta_result *result, size_t object, pta_values *readers);

/// As `pta_readers`, for those that may write to the object or free it.
pta_status pta_writers(pta_result *result, size_t object, pta_values *writers);

/// For "supa": as `pta_points_to`, but each stage may follow this many value-flow edges. If none then finishes, the
/// answer is Andersen's and has the flag PTA_DEGRADED.
pta_status pta_points_to_within(pta_result *result, LLVMValueRef pointer, uint64_t edges, pta_set *set);

/// A pointer that may yet be used. It is an argument or an instruction, or else is in memory.
typedef struct pta_live {
  /// Null for a pointer in memory, which is `size` bytes at `place`.
  LLVMValueRef value;
  pta_target place;
  uint64_t size;
  pta_set targets;
} pta_live;

typedef struct pta_live_list {
  const pta_live *pointers;
  size_t count;
  uint32_t flags;
} pta_live_list;

/// For "lfcpa": the pointers that are live just before an instruction, when the calls that lead to it end in `calls`,
/// the outermost first. With a `call_count` of 0 it is about all of them, and `calls` may be null.
pta_status pta_live_pointers(pta_result *result, LLVMValueRef instruction, const LLVMValueRef *calls, size_t call_count,
                             pta_live_list *list);

/// That a `br`, `switch` or `invoke` would, or would not, go to the successor with this number.
typedef struct pta_branch {
  LLVMValueRef branch;
  size_t successor;
  bool is_taken;
} pta_branch;

typedef struct pta_dependence {
  /// An instruction or argument of the same function, or a global. A call stands for what it returns or leaves in
  /// memory.
  LLVMValueRef from;
  /// For an argument or a global: how many loads lead from it to the value, in memory as the function finds it.
  size_t loads;
  /// All of these hold whenever the value flows.
  const pta_branch *branches;
  size_t branch_count;
} pta_dependence;

typedef struct pta_dependence_list {
  const pta_dependence *dependences;
  size_t count;
  uint32_t flags;
} pta_dependence_list;

/// The only query of "falcon": where the values that an instruction uses or loads come from. Some may be missed.
pta_status pta_dependences(pta_result *result, LLVMValueRef instruction, pta_dependence_list *list);

#ifdef __cplusplus
}
#endif

#endif
