#include "pta-plugin/cxx/inlining.h"

#include "llvm/ADT/SetVector.h"
#include "llvm/Analysis/AssumptionCache.h"
#include "llvm/Analysis/InlineCost.h"
#include "llvm/Analysis/TargetLibraryInfo.h"
#include "llvm/Analysis/TargetTransformInfo.h"
#include "llvm/IR/InstrTypes.h"
#include "llvm/Transforms/Utils/Cloning.h"

using namespace llvm;

namespace pta {

SmallVector<Function *> inlineCalls(ArrayRef<CallBase *> Calls, OptimizationLevel Level, FunctionAnalysisManager &FAM) {
  auto Assumptions = [&](Function &F) -> AssumptionCache & { return FAM.getResult<AssumptionAnalysis>(F); };
  auto Library = [&](Function &F) -> const TargetLibraryInfo & { return FAM.getResult<TargetLibraryAnalysis>(F); };
  InlineParams Limits = getInlineParams(Level.getSpeedupLevel(), Level.getSizeLevel());
  SetVector<Function *, SmallVector<Function *>> Callers;
  for (CallBase *Call : Calls) {
    Function *Caller = Call->getFunction(), *Callee = Call->getCalledFunction();
    if (Callee->isDeclaration() || Callee == Caller ||
        !getInlineCost(*Call, Limits, FAM.getResult<TargetIRAnalysis>(*Callee), Assumptions, Library))
      continue;
    InlineFunctionInfo Info(Assumptions);
    if (InlineFunction(*Call, Info, /*MergeAttributes=*/true).isSuccess()) {
      FAM.invalidate(*Caller, PreservedAnalyses::none());
      Callers.insert(Caller);
    }
  }
  return Callers.takeVector();
}

} // namespace pta
