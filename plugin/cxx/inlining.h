// Inlines calls that became direct after LLVM's inliner had run.
#pragma once

#include "llvm/IR/PassManager.h"
#include "llvm/Passes/OptimizationLevel.h"

namespace llvm {
class CallBase;
} // namespace llvm

namespace pta {

/// Inlines those of `Calls` that LLVM's cost model accepts. Returns the callers that changed.
llvm::SmallVector<llvm::Function *> inlineCalls(llvm::ArrayRef<llvm::CallBase *> Calls, llvm::OptimizationLevel Level,
                                                llvm::FunctionAnalysisManager &FAM);

} // namespace pta
