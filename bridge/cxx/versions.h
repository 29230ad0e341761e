// All that differs between the supported versions of LLVM in pta's C++. src/llvm/version.rs is for the C API.
#pragma once

#include "llvm/Config/llvm-config.h"
#include "llvm/IR/Constants.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/Operator.h"
#include "llvm/Pass.h"

#if LLVM_VERSION_MAJOR >= 19
#include "llvm/IR/DebugProgramInstruction.h"
#else
#include "llvm/Support/CommandLine.h"

#include <mutex>

namespace llvm {
extern cl::opt<bool> PrintPipelinePasses;
} // namespace llvm
#endif

namespace pta::versions {

/// A statement of the debug information that a source variable is a value, or lives at an address.
struct DebugVariable {
  const llvm::DILocalVariable *Variable;
  /// Null if it is made of several values.
  const llvm::Value *Subject;
  bool IsAddress;
};

#if LLVM_VERSION_MAJOR >= 19

inline bool isPtrAuth(const llvm::Value &V) { return llvm::isa<llvm::ConstantPtrAuth>(V); }

inline bool mayWrap(const llvm::GEPOperator &GEP) { return !GEP.hasNoUnsignedSignedWrap(); }

/// The parameter attributes that promise a write.
constexpr llvm::Attribute::AttrKind WritePromises[] = {llvm::Attribute::Writable, llvm::Attribute::Initializes};

/// Visits the statements that stand just before `I`.
template <typename Visitor> void forEachDebugVariable(const llvm::Instruction &I, Visitor Visit) {
  for (llvm::DbgVariableRecord &Record : llvm::filterDbgVars(I.getDbgRecordRange())) {
    const llvm::Value *Sole = Record.getNumVariableLocationOps() == 1 ? Record.getVariableLocationOp(0) : nullptr;
    Visit(DebugVariable{Record.getVariable(), Record.isDbgAssign() ? Record.getAddress() : Sole, !Record.isDbgValue()});
  }
}

/// Makes `getPassNameForClassName` know LLVM's own passes, which it does unasked.
template <typename PassBuilder> void nameLLVMsPasses(PassBuilder &) {}

#else

inline bool isPtrAuth(const llvm::Value &) { return false; }

inline bool mayWrap(const llvm::GEPOperator &GEP) { return !GEP.isInBounds(); }

constexpr llvm::Attribute::AttrKind WritePromises[] = {llvm::Attribute::Writable};

/// The statements are calls.
template <typename Visitor> void forEachDebugVariable(const llvm::Instruction &I, Visitor Visit) {
  if (auto *Assign = llvm::dyn_cast<llvm::DbgAssignIntrinsic>(&I)) {
    Visit(DebugVariable{Assign->getVariable(), Assign->getAddress(), true});
  } else if (auto *Call = llvm::dyn_cast<llvm::DbgVariableIntrinsic>(&I)) {
    const llvm::Value *Sole = Call->getNumVariableLocationOps() == 1 ? Call->getVariableLocationOp(0) : nullptr;
    Visit(DebugVariable{Call->getVariable(), Sole, Call->isAddressOfVariable()});
  }
}

/// A builder records the names only if an option is going to print them. Without them, every pass of LLVM's would be
/// taken for another plugin's, and get answers. A second builder records them here. The other threads of a ThinLTO link
/// read the option only for the same purpose.
template <typename PassBuilder> void nameLLVMsPasses(PassBuilder &PB) {
  static std::mutex Mutex;
  std::lock_guard Lock(Mutex);
  bool WasOn = std::exchange(llvm::PrintPipelinePasses.getValue(), true);
  PassBuilder Naming(nullptr, {}, std::nullopt, PB.getPassInstrumentationCallbacks());
  llvm::PrintPipelinePasses.getValue() = WasOn;
}

#endif

#if LLVM_VERSION_MAJOR >= 20

inline bool isMMX(const llvm::Type &) { return false; }

/// Takes what follows the level among the arguments of an optimiser's extension point.
inline bool isThinLTO(llvm::ThinOrFullLTOPhase Phase) {
  return Phase == llvm::ThinOrFullLTOPhase::ThinLTOPreLink || Phase == llvm::ThinOrFullLTOPhase::ThinLTOPostLink;
}

#else

inline bool isMMX(const llvm::Type &Ty) { return Ty.isX86_MMXTy(); }

/// The extension points are not told the phase.
inline bool isThinLTO() { return false; }

#endif

} // namespace pta::versions

// The loader binds a plugin's variables before it runs any of its code. LLVM's inline functions use these, which older
// versions lack. As they are weak, such a host gets as far as the message that it is the wrong one.
#if LLVM_VERSION_MAJOR >= 19
__asm__(".weak _ZN4llvm9DbgMarker14EmptyDbgMarkerE");
#endif
#if LLVM_VERSION_MAJOR >= 22
__asm__(".weak _ZN4llvm11APFloatBase18semPPCDoubleDoubleE");
#endif
