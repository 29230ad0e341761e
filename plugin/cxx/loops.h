// Two loop transformations for full LTO, which LLVM leaves undone because it decides without the facts.
#pragma once

#include "llvm/IR/PassManager.h"

namespace pta {

/// Splits a loop into parts that can be vectorised and parts that cannot. LLVM does so only on request, as the parts
/// need a run-time check for each pair of pointers that may alias. This requests it where the facts leave few.
struct DistributeLoopsPass : llvm::PassInfoMixin<DistributeLoopsPass> {
  llvm::PreservedAnalyses run(llvm::Function &F, llvm::FunctionAnalysisManager &FAM);
};

/// Notes in each small loop's metadata how many accesses it has, for `UnrollShrunkLoopsPass`.
struct CountAccessesPass : llvm::PassInfoMixin<CountAccessesPass> {
  llvm::PreservedAnalyses run(llvm::Function &F, llvm::FunctionAnalysisManager &FAM);
};

/// Before the link, LLVM unrolled each loop by a factor that suited its size then. It does not unroll one again, since
/// the trip count now takes a division. This does, if the loop has lost accesses and LLVM's limit on size allows it.
/// It also removes the notes of `CountAccessesPass`.
struct UnrollShrunkLoopsPass : llvm::PassInfoMixin<UnrollShrunkLoopsPass> {
  llvm::PreservedAnalyses run(llvm::Function &F, llvm::FunctionAnalysisManager &FAM);
  static bool isRequired() { return true; }
};

} // namespace pta
