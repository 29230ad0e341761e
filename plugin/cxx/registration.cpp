// Puts a session into one PassBuilder: its passes, its place in the AA stack, and its view of which pass is running.
#include "pta-bridge/cxx/versions.h"
#include "pta-plugin/cxx/inlining.h"
#include "pta-plugin/cxx/loops.h"
#include "pta-plugin/cxx/options.h"

#include "llvm/Analysis/AliasAnalysis.h"
#include "llvm/Analysis/LazyCallGraph.h"
#include "llvm/Analysis/LoopInfo.h"
#include "llvm/Passes/PassBuilder.h"
#include "llvm/Support/Process.h"
#include "llvm/Support/WithColor.h"
#include "llvm/Transforms/Scalar/DeadStoreElimination.h"
#include "llvm/Transforms/Scalar/GVN.h"
#include "llvm/Transforms/Scalar/LICM.h"
#include "llvm/Transforms/Scalar/LoopPassManager.h"

#include <set>

using namespace llvm;

// `Any` tells types apart by the address of these, so they must be the host's and not copies.
extern template struct llvm::Any::TypeId<const Module *>;
extern template struct llvm::Any::TypeId<const Function *>;
extern template struct llvm::Any::TypeId<const Loop *>;
extern template struct llvm::Any::TypeId<const LazyCallGraph::SCC *>;

namespace pta {

rust::Box<Session> command_line_session() {
  std::vector<Setting> Settings = settings();
  return new_session({Settings.data(), Settings.size()});
}

/// The options are read at first use, since some hosts parse them after they register plugins.
class LazySession {
public:
  const Session *operator->() {
    if (!Inner)
      Inner = command_line_session();
    return &**Inner;
  }

private:
  std::optional<rust::Box<Session>> Inner;
};

/// Holds no facts itself, so it never goes stale.
class PointerAAResult : public AAResultBase {
public:
  explicit PointerAAResult(LazySession &S) : S(S) {}

  AliasResult alias(const MemoryLocation &A, const MemoryLocation &B, AAQueryInfo &, const Instruction *) {
    return !A.Ptr || !B.Ptr || S->may_alias(access(A), access(B)) ? AliasResult::MayAlias : AliasResult::NoAlias;
  }

  using AAResultBase::getModRefInfo;
  ModRefInfo getModRefInfo(const CallBase *Call, const MemoryLocation &Location, AAQueryInfo &) {
    if (!Location.Ptr)
      return ModRefInfo::ModRef;
    CallEffect Effect = S->call_effect(*Call, access(Location));
    return (Effect.reads ? ModRefInfo::Ref : ModRefInfo::NoModRef) |
           (Effect.writes ? ModRefInfo::Mod : ModRefInfo::NoModRef);
  }

  bool invalidate(Function &, const PreservedAnalyses &, FunctionAnalysisManager::Invalidator &) { return false; }

private:
  static Access access(const MemoryLocation &Location) {
    bool IsFixed = Location.Size.hasValue() && !Location.Size.isScalable();
    return {*Location.Ptr, IsFixed ? Location.Size.getValue().getFixedValue() : UINT64_MAX,
            Location.Size.mayBeBeforePointer()};
  }

  LazySession &S;
};

struct Host {
  LazySession S;
  PointerAAResult Result{S};
  FunctionAnalysisManager *FAM = nullptr;
  /// Each checker pass holds a copy until it has run.
  std::shared_ptr<char> PendingCheckers = std::make_shared<char>();
};

using HostRef = std::shared_ptr<Host>;

/// The provider that `-aa-pipeline` names.
struct PointerAA : AnalysisInfoMixin<PointerAA> {
  using Result = PointerAAResult;
  Result run(Function &, FunctionAnalysisManager &) { return Result(H->S); }
  HostRef H;
  inline static AnalysisKey Key;
};

/// Hosts build their default AA stack before they load plugins. This adds the provider to a function's stack, and stays
/// cached for as long as that stack does.
struct AttachPointerAA : AnalysisInfoMixin<AttachPointerAA> {
  struct Result {
    bool invalidate(Function &F, const PreservedAnalyses &PA, FunctionAnalysisManager::Invalidator &Invalidator) {
      return Invalidator.invalidate<AAManager>(F, PA);
    }
  };
  Result run(Function &F, FunctionAnalysisManager &FAM) {
    FAM.getResult<AAManager>(F).addAAResult(H->Result);
    return {};
  }
  HostRef H;
  inline static AnalysisKey Key;
};

/// The module analysis behind every `require<A>`. The results are in the session, for as long as this one is cached.
struct RequiredResults : AnalysisInfoMixin<RequiredResults> {
  /// Tells the pass manager's instrumentation of each result, as if it were an analysis of its own.
  class Result {
  public:
    Result(HostRef H, PassInstrumentation PI) : H(std::move(H)), PI(PI) {}
    Result(Result &&Other) : H(Other.H), PI(Other.PI), Held(std::exchange(Other.Held, {})) {}
    ~Result() {
      for (rust::Str Analysis : Held)
        H->S->forget(Analysis);
    }

    void require(rust::Str Analysis, const Module &M) {
      if (!Held.insert(Analysis).second)
        return;
      PI.runBeforeAnalysis(Named(Analysis), M);
      H->S->remember(Analysis, M);
      PI.runAfterAnalysis(Named(Analysis), M);
    }

    void drop(rust::Str Analysis, const Module &M) {
      if (!Held.erase(Analysis))
        return;
      PI.runAnalysisInvalidated(Named(Analysis), M);
      H->S->forget(Analysis);
    }

    bool invalidate(Module &M, const PreservedAnalyses &PA, ModuleAnalysisManager::Invalidator &) {
      auto Checker = PA.getChecker<RequiredResults>();
      if (!Checker.preserved() && !Checker.preservedSet<AllAnalysesOn<Module>>())
        while (!Held.empty())
          drop(*Held.begin(), M);
      return false;
    }

  private:
    struct Named {
      explicit Named(rust::Str Analysis) : Name("pta::" + std::string(Analysis)) {}
      StringRef name() const { return Name; }
      std::string Name;
    };

    HostRef H;
    PassInstrumentation PI;
    /// The names are static.
    std::set<rust::Str> Held;
  };

  Result run(Module &M, ModuleAnalysisManager &MAM) { return {H, MAM.getResult<PassInstrumentationAnalysis>(M)}; }
  HostRef H;
  inline static AnalysisKey Key;
};

/// `require<A>` or `invalidate<A>`.
struct CachePass : PassInfoMixin<CachePass> {
  PreservedAnalyses run(Module &M, ModuleAnalysisManager &MAM) {
    RequiredResults::Result &Results = MAM.getResult<RequiredResults>(M);
    if (Kind == PassKind::Require)
      Results.require(Analysis, M);
    else
      Results.drop(Analysis, M);
    return PreservedAnalyses::all();
  }
  void printPipeline(raw_ostream &OS, function_ref<StringRef(StringRef)>) { OS << Text; }
  static bool isRequired() { return true; }
  std::string Text;
  PassKind Kind;
  rust::Str Analysis;
};

/// Leads the C API from another plugin's analysis manager to the session of the same pipeline.
struct FindSession : AnalysisInfoMixin<FindSession> {
  using Result = HostRef;
  Result run(Module &, ModuleAnalysisManager &) { return H; }
  HostRef H;
  inline static AnalysisKey Key;
};

const Session *session_of(size_t Manager, const Module &M) {
  auto &MAM = *reinterpret_cast<ModuleAnalysisManager *>(Manager);
  // This has an effect only where the plugin has not registered its own.
  MAM.registerPass([] { return FindSession(); });
  const HostRef &H = MAM.getResult<FindSession>(const_cast<Module &>(M));
  return H ? H->S.operator->() : nullptr;
}

void require(size_t Manager, const Module &M, rust::Str Analysis) {
  auto &MAM = *reinterpret_cast<ModuleAnalysisManager *>(Manager);
  MAM.getResult<RequiredResults>(const_cast<Module &>(M)).require(Analysis, M);
}

/// Dropping `AAManager` drops all that was computed from alias answers, such as MemorySSA.
static PreservedAnalyses allButAnswers() {
  PreservedAnalyses PA = PreservedAnalyses::all();
  PA.abandon<AAManager>();
  return PA;
}

/// Any of the plugin's passes. `Run` returns whether it changed the module.
struct PluginPass : PassInfoMixin<PluginPass> {
  PreservedAnalyses run(Module &M, ModuleAnalysisManager &) {
    return Run(M) ? PreservedAnalyses::none() : allButAnswers();
  }
  void printPipeline(raw_ostream &OS, function_ref<StringRef(StringRef)>) { OS << Text; }
  static bool isRequired() { return true; }
  std::string Text;
  std::function<bool(Module &)> Run;
};

/// Any checker as a pass. An error ends opt at once, so that of `werror` waits for the last checker.
struct CheckerPass : PassInfoMixin<CheckerPass> {
  PreservedAnalyses run(Module &M, ModuleAnalysisManager &MAM) {
    if (!Shared.empty())
      MAM.getResult<RequiredResults>(M).require(Shared, M);
    H->S->run_pass(bytes(Text), M);
    Pending.reset();
    if (H->PendingCheckers.use_count() == 1)
      H->S->finish_checkers(M);
    return PreservedAnalyses::all();
  }
  void printPipeline(raw_ostream &OS, function_ref<StringRef(StringRef)>) { OS << Text; }
  static bool isRequired() { return true; }
  std::string Text;
  HostRef H;
  rust::Str Shared;
  std::shared_ptr<char> Pending;
};

[[noreturn]] static void usageError(const Twine &Message) {
  WithColor::error() << "pta: " << Message << "\n";
  sys::Process::Exit(1);
}

static void registerPasses(PassBuilder &PB, const HostRef &H) {
  using Elements = ArrayRef<PassBuilder::PipelineElement>;
  PB.registerPipelineParsingCallback([H](StringRef Text, ModulePassManager &MPM, Elements) {
    ParsedPass Parsed = parse_pass(bytes(Text));
    if (!Parsed.error.empty())
      usageError(std::string(Parsed.error));
    if (Parsed.kind == PassKind::Plain)
      MPM.addPass(
          PluginPass{{}, Text.str(), [H, Text = Text.str()](Module &M) { return H->S->run_pass(bytes(Text), M); }});
    else if (Parsed.kind == PassKind::Checker)
      MPM.addPass(CheckerPass{{}, Text.str(), H, Parsed.analysis, H->PendingCheckers});
    else if (Parsed.kind != PassKind::Foreign)
      MPM.addPass(CachePass{{}, Text.str(), Parsed.kind, Parsed.analysis});
    return Parsed.kind != PassKind::Foreign;
  });
  PB.registerPipelineParsingCallback([](StringRef Text, FunctionPassManager &, Elements) {
    if (parse_pass(bytes(Text)).kind != PassKind::Foreign)
      usageError("'" + Text + "' is a module pass; put the passes before it in 'function(...)'");
    return false;
  });
  PB.registerParseTopLevelPipelineCallback([](ModulePassManager &, Elements Pipeline) {
    std::string Error(explain_unknown_pass(bytes(Pipeline.empty() ? "" : Pipeline.front().Name)));
    if (!Error.empty())
      usageError(Error);
    return false;
  });
  PB.registerParseAACallback([H](StringRef Name, AAManager &AA) {
    bool IsOurs = H->S->name_provider(bytes(Name));
    if (IsOurs)
      AA.registerFunctionAnalysis<PointerAA>();
    return IsOurs;
  });
  PB.registerAnalysisRegistrationCallback([H](ModuleAnalysisManager &MAM) {
    MAM.registerPass([&] { return FindSession{{}, H}; });
    MAM.registerPass([&] { return RequiredResults{{}, H}; });
  });
  PB.registerAnalysisRegistrationCallback([H](FunctionAnalysisManager &FAM) {
    H->FAM = &FAM;
    FAM.registerPass([&] { return PointerAA{{}, H}; });
    FAM.registerPass([&] { return AttachPointerAA{{}, H}; });
  });
}

/// The checkers run at the first of these that a pipeline passes. A ThinLTO back end passes only the second.
static void registerCheckers(PassBuilder &PB, const HostRef &H) {
  auto At = [H](bool IsLinked) {
    return [=](ModulePassManager &MPM, OptimizationLevel, auto...) {
      if (H->S->has_checkers())
        MPM.addPass(PluginPass{{}, "no-op-module", [=](Module &M) { return H->S->run_checkers(IsLinked, M), false; }});
    };
  };
  PB.registerPipelineStartEPCallback(At(false));
  PB.registerPipelineEarlySimplificationEPCallback(At(false));
  PB.registerFullLinkTimeOptimizationEarlyEPCallback(At(true));
}

static PluginPass stagePass(const HostRef &H, Stage Where, bool IsThin = false) {
  return {{}, "no-op-module", [=](Module &M) { return H->S->run_stage(Where, IsThin, M); }};
}

/// Follows the analysis outside full LTO, where LLVM's inliner has already run. If it inlines anything, it analyses
/// anew.
static PluginPass inlinePromotedPass(PassBuilder &PB, const HostRef &H, OptimizationLevel Level, bool IsThin) {
  auto Simplify =
      std::make_shared<FunctionPassManager>(PB.buildFunctionSimplificationPipeline(Level, ThinOrFullLTOPhase::None));
  auto Run = [=](Module &M) {
    SmallVector<CallBase *> Calls;
    for (size_t Address : H->S->take_promoted_calls())
      Calls.push_back(cast<CallBase>(reinterpret_cast<Value *>(Address)));
    SmallVector<Function *> Callers = inlineCalls(Calls, Level, *H->FAM);
    if (Callers.empty())
      return false;
    H->S->drop_facts();
    for (Function *Caller : Callers)
      Simplify->run(*Caller, *H->FAM);
    H->S->run_stage(Stage::Optimiser, IsThin, M);
    return true;
  };
  return {{}, "no-op-module", Run};
}

static void addFunctionPasses(ModulePassManager &MPM, FunctionPassManager FPM) {
  MPM.addPass(createModuleToFunctionPassAdaptor(std::move(FPM), /*EagerlyInvalidate=*/true));
}

static void registerStandardPipelines(PassBuilder &PB, const HostRef &H) {
  auto Acts = [H](OptimizationLevel Level) {
    return Level != OptimizationLevel::O0 && H->S->uses_standard_pipelines();
  };
  PB.registerPipelineStartEPCallback([=](ModulePassManager &MPM, OptimizationLevel Level) {
    if (Acts(Level))
      MPM.addPass(stagePass(H, Stage::Start));
  });
  // Only newer versions of LLVM tell this callback the LTO phase.
  PB.registerOptimizerEarlyEPCallback([=, &PB](ModulePassManager &MPM, OptimizationLevel Level, auto... Phase) {
    if (!Acts(Level))
      return;
    MPM.addPass(stagePass(H, Stage::Optimiser, versions::isThinLTO(Phase...)));
    MPM.addPass(inlinePromotedPass(PB, H, Level, versions::isThinLTO(Phase...)));
    FunctionPassManager FPM;
    FPM.addPass(createFunctionToLoopPassAdaptor(LICMPass(LICMOptions()), /*UseMemorySSA=*/true));
    FPM.addPass(GVNPass());
    FPM.addPass(DSEPass());
    addFunctionPasses(MPM, std::move(FPM));
  });
  PB.registerFullLinkTimeOptimizationEarlyEPCallback([=](ModulePassManager &MPM, OptimizationLevel Level) {
    if (!Acts(Level))
      return;
    MPM.addPass(stagePass(H, Stage::LinkStart));
    if (Level.getSpeedupLevel() > 1) {
      FunctionPassManager FPM;
      FPM.addPass(DistributeLoopsPass());
      FPM.addPass(CountAccessesPass());
      addFunctionPasses(MPM, std::move(FPM));
    }
    MPM.addPass(stagePass(H, Stage::LinkInliner));
  });
  // A clean-up of every function here would fold the LCSSA phis, after which register allocation does worse.
  PB.registerFullLinkTimeOptimizationLastEPCallback([=](ModulePassManager &MPM, OptimizationLevel Level) {
    if (Acts(Level) && Level.getSpeedupLevel() > 1)
      MPM.addPass(createModuleToFunctionPassAdaptor(UnrollShrunkLoopsPass()));
  });
}

template <typename Unit> static const Unit *unit(const Any &IR) {
  const Unit *const *Found = any_cast<const Unit *>(&IR);
  return Found ? *Found : nullptr;
}

static void beforePass(Host &H, StringRef Name, bool IsLLVMs, const Any &IR) {
  const Function *F = unit<Function>(IR);
  const Loop *L = unit<Loop>(IR);
  const Module *M = unit<Module>(IR);
  if (L)
    F = L->getHeader()->getParent();
  if (F)
    M = F->getParent();
  if (const auto *SCC = unit<LazyCallGraph::SCC>(IR))
    M = SCC->begin()->getFunction().getParent();
  if (!M || !H.FAM)
    return H.S->before_other_pass();
  const BasicBlock *Latch = L ? L->getLoopLatch() : nullptr;
  H.S->before_pass(bytes(Name), IsLLVMs, *M, F, Latch ? Latch->getTerminator() : nullptr);

  auto Prepare = [&](const Function &Fn) {
    auto &Subject = const_cast<Function &>(Fn);
    // A loop pass holds its function's analyses, so they must stay.
    if (!L && H.S->take_stale_cache(Fn))
      H.FAM->invalidate(Subject, allButAnswers());
    if (F && H.S->needs_attaching())
      H.FAM->getResult<AttachPointerAA>(Subject);
  };
  if (F)
    Prepare(*F);
  else if (H.S->has_stale_caches())
    for_each(*M, Prepare);
}

static void registerInstrumentation(PassInstrumentationCallbacks &PIC, const HostRef &H) {
  PIC.registerBeforeNonSkippedPassCallback(
      [H, &PIC](StringRef Name, Any IR) { beforePass(*H, Name, !PIC.getPassNameForClassName(Name).empty(), IR); });
  PIC.registerAfterPassCallback(
      [H](StringRef, Any, const PreservedAnalyses &PA) { H->S->after_pass(!PA.areAllPreserved()); });
  PIC.registerAfterPassInvalidatedCallback([H](StringRef, const PreservedAnalyses &) { H->S->after_pass(true); });
}

} // namespace pta

extern "C" void pta_register_callbacks(PassBuilder &PB) {
  auto H = std::make_shared<pta::Host>();
  pta::registerPasses(PB, H);
  pta::registerCheckers(PB, H);
  pta::registerStandardPipelines(PB, H);
  // Without instrumentation no pass is known to be running, so none gets an answer.
  if (PassInstrumentationCallbacks *PIC = PB.getPassInstrumentationCallbacks()) {
    pta::versions::nameLLVMsPasses(PB);
    pta::registerInstrumentation(*PIC, H);
  }
}
