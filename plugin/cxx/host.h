// What the Rust side asks of the host: value handles, diagnostics and three edits.
#pragma once

#include "rust/cxx.h"
#include "llvm/IR/Module.h"
#include "llvm/IR/ValueHandle.h"

#include <deque>
#include <memory>
#include <vector>

namespace pta {

struct ValueEvent;

/// Records when watched values are replaced or deleted.
class Watches {
public:
  void watch(rust::Slice<const size_t> Values);
  /// Appends what has happened since the last call, in order.
  void take_events(rust::Vec<ValueEvent> &Events);

private:
  struct Handle final : llvm::CallbackVH {
    Handle(llvm::Value *V, Watches &Owner) : CallbackVH(V), Owner(Owner) {}
    void deleted() override;
    void allUsesReplacedWith(llvm::Value *By) override;
    Watches &Owner;
  };

  std::deque<Handle> Handles;
  std::vector<std::pair<llvm::Value *, llvm::Value *>> Log;
};

std::unique_ptr<Watches> new_watches();

void warn(const llvm::Module &M, rust::Str Message);
/// A warning at the line of `Subject`. clang shows that line itself, and other hosts print `Place`.
void warn_at(const llvm::Module &M, const llvm::Value &Subject, rust::Str Place, rust::Str Message);
void note(const llvm::Module &M, rust::Str Message);
/// Reports an error, which gives the host a failing status.
void fail(const llvm::Module &M, rust::Str Message);
bool wants_remarks(const llvm::Module &M);
/// An optimisation remark about an instruction or a function.
void remark(const llvm::Value &Subject, rust::Str Name, rust::Str Message);
bool wants_missed_remarks(const llvm::Module &M);
/// A remark about what could not be done at an instruction.
void missed_remark(const llvm::Value &Instruction, rust::Str Name, rust::Str Message);

/// Makes an indirect call direct, if their types allow it.
bool promote_call(size_t Call, size_t Function);
/// Adds `memory(read)` or `memory(none)`, and returns whether that is news.
bool forbid_writes(size_t CallOrFunction, bool AndReads);
/// Returns whether that is news.
bool mark_noalias(size_t Parameter);

} // namespace pta
