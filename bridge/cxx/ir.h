// Questions about LLVM IR that the C API cannot answer. A value of the wrong kind gets the conservative answer.
#pragma once

#include "rust/cxx.h"
#include "llvm/IR/Module.h"

namespace pta {

struct CallMemory;
struct GepOffset;
struct GepTerm;
struct LocalName;
struct Location;

bool has_fixed_size(const llvm::Type &Ty);
bool is_mmx(const llvm::Type &Ty);
/// Whether it is a constant such as `no_cfi @f`, which the C API takes for an instruction.
bool is_constant_wrapper(const llvm::Value &V);
/// Gives the value of an integer constant that fits.
bool small_integer(const llvm::Value &V, int64_t &Integer);
/// Whether a constant number, or an array or vector of numbers, has a word of `Bits` that is `Limit` or more from zero.
/// Of floats only the denormal ones count, as which the bits of an address would read.
bool has_word_beyond(const llvm::Value &Constant, uint32_t Bits, int64_t Limit);
/// Whether the linker may put a definition with another meaning in this one's place.
bool is_interposable(const llvm::Value &Global);
/// Whether this very definition is the one that runs, and not another compilation of the same source.
bool has_exact_definition(const llvm::Value &Global);
bool is_bound_locally(const llvm::Value &Global);
/// Whether a function, or a call or its callee, has the function attribute.
bool has_attribute(const llvm::Value &CallOrFunction, rust::Str Name);
bool has_text_attribute(const llvm::Value &Global, rust::Str Name);
bool returns_unaliased(const llvm::Value &Function);
/// The source type that `-fexperimental-call-graph-section` records for a function or an indirect call, or nothing.
rust::String recorded_type(const llvm::Value &CallOrFunction);
bool is_no_builtin(const llvm::Value &Call);
CallMemory call_memory(const llvm::Value &Call);
bool may_capture(const llvm::Value &Call, uint32_t Argument);
bool may_write_through(const llvm::Value &Call, uint32_t Argument);
/// The size of the copy that a `byval` argument or parameter makes, or 0.
uint64_t by_value_size(const llvm::Value &CallOrFunction, uint32_t Argument);
/// The size of an alloca, or 0 if it is not a constant.
uint64_t allocated_size(const llvm::Value &Alloca);
bool is_complete_phi(const llvm::Value &Phi);
bool is_static_alloca(const llvm::Value &Alloca);
/// Splits the offset of a GEP into a constant and `Terms`.
GepOffset gep_offset(const llvm::Module &M, const llvm::Value &Gep, rust::Vec<GepTerm> &Terms);
/// Appends the constant C string that `Pointer` points to, if it points to one.
bool constant_text(const llvm::Value &Pointer, rust::Vec<uint8_t> &Text);
rust::String assembly_text(const llvm::Value &Asm);
/// The constant for which a switch goes to this successor, or null.
const llvm::Value *case_value(const llvm::Value &Switch, uint32_t Successor);
/// The value of an integer module flag, or -1.
int64_t module_flag(const llvm::Module &M, rust::Str Name);
/// Where an instruction, function or global variable stands in the source.
Location location(const llvm::Value &V);
/// A global's name as its source spells it.
rust::String source_name(const llvm::Value &Global);
/// The names of a function's arguments and instructions.
rust::Vec<LocalName> local_names(const llvm::Value &Function);
/// Makes the phis of `Block` take from `Instead` what they took from `From`.
void redirect_phis(llvm::Value *Block, llvm::Value *From, llvm::Value *Instead);

} // namespace pta
