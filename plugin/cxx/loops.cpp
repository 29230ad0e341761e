#include "pta-plugin/cxx/loops.h"

#include "llvm/Analysis/AssumptionCache.h"
#include "llvm/Analysis/LoopAccessAnalysis.h"
#include "llvm/Analysis/OptimizationRemarkEmitter.h"
#include "llvm/Analysis/ScalarEvolutionExpressions.h"
#include "llvm/Analysis/TargetTransformInfo.h"
#include "llvm/IR/DiagnosticHandler.h"
#include "llvm/IR/Dominators.h"
#include "llvm/Transforms/InstCombine/InstCombine.h"
#include "llvm/Transforms/Scalar/LICM.h"
#include "llvm/Transforms/Scalar/LoopDistribute.h"
#include "llvm/Transforms/Scalar/LoopPassManager.h"
#include "llvm/Transforms/Scalar/LoopUnrollPass.h"
#include "llvm/Transforms/Scalar/SimplifyCFG.h"
#include "llvm/Transforms/Utils/LoopSimplify.h"
#include "llvm/Transforms/Utils/LoopUtils.h"
#include "llvm/Transforms/Utils/UnrollLoop.h"

using namespace llvm;

namespace pta {
namespace {

/// In a loop with fewer accesses, the counting that each part repeats is too large a share of the work.
constexpr unsigned MinAccessesToDistribute = 12;
/// As many as the vectoriser accepts unasked.
constexpr unsigned MaxRuntimeChecks = 8;
constexpr unsigned UnrollFactor = 2;

constexpr const char *DistributeRequest = "llvm.loop.distribute.enable";
constexpr const char *UnrollRequest = "llvm.loop.unroll.count";
constexpr const char *AccessCount = "pta.loop.accesses";

unsigned accessesIn(const Loop &L) {
  unsigned Count = 0;
  for (const BasicBlock *Block : L.blocks())
    Count += count_if(*Block, [](const Instruction &I) { return isa<LoadInst, StoreInst>(I); });
  return Count;
}

bool isVectorised(const Loop &L) { return getBooleanLoopAttribute(&L, "llvm.loop.isvectorized"); }

/// Removes a property from all loops of the function. The latches of one loop keep one identity.
void removeProperty(Function &F, StringRef Name) {
  DenseMap<MDNode *, MDNode *> Replacements;
  for (BasicBlock &Block : F) {
    MDNode *Old = Block.getTerminator()->getMetadata(LLVMContext::MD_loop);
    if (!Old || !findOptionMDForLoopID(Old, Name))
      continue;
    MDNode *&New = Replacements[Old];
    if (!New)
      New = makePostTransformationMetadata(F.getContext(), Old, {Name}, {});
    Block.getTerminator()->setMetadata(LLVMContext::MD_loop, New);
  }
}

/// While it lives, LLVM does not tell the user that a request has failed. The user made none.
class QuietRequests {
public:
  explicit QuietRequests(LLVMContext &Context) : Context(Context), Host(Context.getDiagnosticHandler()) {
    Context.setDiagnosticHandler(std::make_unique<Filter>(*Host), /*RespectFilters=*/true);
  }
  ~QuietRequests() { Context.setDiagnosticHandler(std::move(Host), /*RespectFilters=*/true); }

private:
  struct Filter : DiagnosticHandler {
    explicit Filter(DiagnosticHandler &Host) : Host(Host) {}
    bool handleDiagnostics(const DiagnosticInfo &Info) override {
      return isa<DiagnosticInfoOptimizationBase>(Info) || Host.handleDiagnostics(Info);
    }
    DiagnosticHandler &Host;
  };

  LLVMContext &Context;
  std::unique_ptr<DiagnosticHandler> Host;
};

/// Whether the loop has several stores, each to consecutive elements. Only those vectorise well.
bool fillsSeveralArrays(const Loop &L, ScalarEvolution &SE) {
  unsigned Stores = 0;
  for (BasicBlock *Block : L.blocks())
    for (Instruction &I : *Block) {
      auto *Store = dyn_cast<StoreInst>(&I);
      if (!Store)
        continue;
      auto *Address = dyn_cast<SCEVAddRecExpr>(SE.getSCEV(Store->getPointerOperand()));
      if (!Address || Address->getLoop() != &L || Address->getStepRecurrence(SE) != SE.getElementSize(Store))
        return false;
      ++Stores;
    }
  return Stores > 1;
}

/// Whether a dependence keeps the whole loop from being vectorised, and few checks would let it be split.
bool isCheapToSplit(const LoopAccessInfo &Accesses) {
  const auto *Dependences = Accesses.getDepChecker().getDependences();
  return !Accesses.canVectorizeMemory() && Dependences && !Dependences->empty() &&
         Accesses.getNumRuntimePointerChecks() <= MaxRuntimeChecks && Accesses.getPSE().getPredicate().isAlwaysTrue();
}

/// Whether LLVM's unroller would take the loop, were it not for the division in its trip count.
bool lacksOnlyCheapTripCount(Loop &L, FunctionAnalysisManager &FAM) {
  Function &F = *L.getHeader()->getParent();
  auto &SE = FAM.getResult<ScalarEvolutionAnalysis>(F);
  auto *Count = dyn_cast<SCEVUDivExpr>(SE.getBackedgeTakenCount(&L));
  auto *Divisor = Count ? dyn_cast<SCEVConstant>(Count->getRHS()) : nullptr;
  if (!Divisor || !Divisor->getAPInt().isPowerOf2())
    return false;
  auto &TTI = FAM.getResult<TargetIRAnalysis>(F);
  auto Preferences =
      gatherUnrollingPreferences(&L, SE, TTI, nullptr, nullptr, FAM.getResult<OptimizationRemarkEmitterAnalysis>(F),
                                 /*OptLevel=*/2, {}, {}, {}, {}, {}, {});
  UnrollCostEstimator Cost(&L, TTI, SmallPtrSet<const Value *, 1>(), Preferences.BEInsns);
  return Preferences.Runtime && Cost.canUnroll() &&
         Cost.getUnrolledLoopSize(Preferences, UnrollFactor) <= Preferences.PartialThreshold;
}

void tell(const Loop &L, FunctionAnalysisManager &FAM, StringRef Name, StringRef Message) {
  FAM.getResult<OptimizationRemarkEmitterAnalysis>(*L.getHeader()->getParent()).emit([&] {
    return OptimizationRemark("pta", Name, L.getStartLoc(), L.getHeader()) << Message;
  });
}

} // namespace

PreservedAnalyses DistributeLoopsPass::run(Function &F, FunctionAnalysisManager &FAM) {
  auto &Loops = FAM.getResult<LoopAnalysis>(F);
  SmallVector<Loop *> Large;
  for (Loop *L : Loops.getLoopsInPreorder()) {
    // The user's own wish stands.
    if (findOptionMDForLoop(L, DistributeRequest) || F.hasOptSize())
      return PreservedAnalyses::all();
    if (L->isInnermost() && !isVectorised(*L) && !(hasVectorizeTransformation(L) & TM_Disable) &&
        accessesIn(*L) >= MinAccessesToDistribute && fillsSeveralArrays(*L, FAM.getResult<ScalarEvolutionAnalysis>(F)))
      Large.push_back(L);
  }
  if (Large.empty())
    return PreservedAnalyses::all();

  auto &Dominators = FAM.getResult<DominatorTreeAnalysis>(F);
  auto &SE = FAM.getResult<ScalarEvolutionAnalysis>(F);
  for (Loop *L : Large) {
    simplifyLoop(L, &Dominators, &Loops, &SE, &FAM.getResult<AssumptionAnalysis>(F), nullptr, /*PreserveLCSSA=*/false);
    formLCSSARecursively(*L, Dominators, &Loops, &SE);
  }
  for (Loop *L : Large)
    if (L->isInnermost() && isCheapToSplit(FAM.getResult<LoopAccessAnalysis>(F).getInfo(*L))) {
      addStringMetadataToLoop(L, DistributeRequest, 1);
      tell(*L, FAM, "Distribute", "asked LLVM to split this loop, which now takes few run-time checks");
    }
  QuietRequests Quiet(F.getContext());
  LoopDistributePass().run(F, FAM);
  removeProperty(F, DistributeRequest);
  return PreservedAnalyses::none();
}

PreservedAnalyses CountAccessesPass::run(Function &F, FunctionAnalysisManager &FAM) {
  for (Loop *L : FAM.getResult<LoopAnalysis>(F).getLoopsInPreorder())
    if (L->getNumBlocks() == 1 && L->getLoopID() && !isVectorised(*L))
      addStringMetadataToLoop(L, AccessCount, accessesIn(*L));
  // No analysis reads the note.
  return PreservedAnalyses::all();
}

PreservedAnalyses UnrollShrunkLoopsPass::run(Function &F, FunctionAnalysisManager &FAM) {
  bool HasRequests = false;
  for (Loop *L : FAM.getResult<LoopAnalysis>(F).getLoopsInPreorder()) {
    int Before = getOptionalIntLoopAttribute(L, AccessCount).value_or(0);
    if (L->getNumBlocks() == 1 && static_cast<int>(accessesIn(*L)) < Before && !isVectorised(*L) && !F.hasOptNone() &&
        hasUnrollTransformation(L) == TM_Unspecified && lacksOnlyCheapTripCount(*L, FAM)) {
      addStringMetadataToLoop(L, UnrollRequest, UnrollFactor);
      tell(*L, FAM, "Unroll", "asked LLVM to unroll this loop further, as it has lost accesses");
      HasRequests = true;
    }
  }
  removeProperty(F, AccessCount);
  if (!HasRequests)
    return PreservedAnalyses::all();

  // What follows the unroller in LLVM's own pipeline.
  FunctionPassManager Passes;
  Passes.addPass(LoopUnrollPass(LoopUnrollOptions(/*OptLevel=*/2, /*OnlyWhenForced=*/true)));
  Passes.addPass(InstCombinePass());
  Passes.addPass(createFunctionToLoopPassAdaptor(LICMPass(LICMOptions()), /*UseMemorySSA=*/true));
  Passes.addPass(SimplifyCFGPass());
  QuietRequests Quiet(F.getContext());
  Passes.run(F, FAM);
  removeProperty(F, UnrollRequest);
  return PreservedAnalyses::none();
}

} // namespace pta
