// Reading and linking modules, where LLVM's C API ends the process on an error or takes quadratic time.
#pragma once

#include "rust/cxx.h"
#include "llvm/IR/LLVMContext.h"
#include "llvm/IR/Module.h"
#include "llvm/Linker/Linker.h"

#include <memory>
#include <string>

namespace pta {

struct Contents;
struct Symbols;

using Bytes = rust::Slice<const uint8_t>;

/// Has LLVM end the process with the command's status for an error, where it would abort.
void handle_fatal_errors();
/// The modules in a file of IR, an LTO object, or an archive of those.
Contents unpack(Bytes File);
Symbols symbols(Bytes Module);

/// One module that is made of several, in a context of its own.
class Program {
public:
  Program();
  /// Returns the error, or nothing.
  rust::String add(Bytes Module);
  /// Deletes those of the named definitions that no other leads to.
  void drop_unused(rust::Slice<const rust::Str> Names);
  /// Names each source file from `Base` if it lies below that, and otherwise by its absolute path.
  void rebase_files(Bytes Base);
  rust::Vec<uint8_t> bitcode() const;
  /// Valid after the first `add`.
  const llvm::Module &module() const { return *Whole; }

private:
  std::string Errors;
  llvm::LLVMContext Context;
  std::unique_ptr<llvm::Module> Whole;
  std::unique_ptr<llvm::Linker> Mover;
};

std::unique_ptr<Program> new_program();

} // namespace pta
