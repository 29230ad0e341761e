// A plugin that uses the C++ wrapper, and keeps a result from one pass to the next as no real plugin should.
#include "pta/pta.hpp"

#include "llvm/Config/llvm-config.h"
#include "llvm/IR/ValueSymbolTable.h"
#include "llvm/Passes/PassBuilder.h"
#if LLVM_VERSION_MAJOR >= 22
#include "llvm/Plugins/PassPlugin.h"
#else
#include "llvm/Passes/PassPlugin.h"
#endif

using namespace llvm;

namespace {

std::optional<pta::Result> Held;
const pta_object *HeldObjects;

template <typename Class = Value> Class *local(Module &M, StringRef Name) {
  return cast_or_null<Class>(M.getFunction("f")->getValueSymbolTable()->lookup(Name));
}

/// Says whether the result is the one that the last `get` had.
void get(Module &M, ModuleAnalysisManager &MAM, StringRef Analysis) {
  auto Result = pta::Result::get(M, MAM, Analysis);
  if (!Result) {
    errs() << "get: " << Result.getError().message() << "\n";
    return;
  }
  if (auto Dependences = Result->dependences(local<Instruction>(M, "p"))) {
    errs() << "from: " << Dependences->Items.at(0).From->getName() << " " << Dependences->Items.at(0).Loads << "\n";
    return;
  }
  if (auto Targets = Result->pointsToWithin(local(M, "p"), 0))
    errs() << "degraded: " << Targets->isDegraded() << Result->pointsToWithin(local(M, "p"), 100)->isDegraded() << "\n";
  if (auto Live = Result->livePointers(&M.getFunction("copy")->front().front(), {local<CallBase>(M, "call")}))
    for (const pta::LivePointer &Pointer : *Live)
      if (Pointer.Register)
        errs() << "live: " << Pointer.Register->getName() << " " << (Pointer.Targets.Flags == PTA_UNDEFINED) << "\n";
  const pta_object *Objects = Result->objects()->data();
  errs() << "get: " << (Objects == HeldObjects ? "same" : "new") << "\n";
  Held = std::move(*Result);
  HeldObjects = Objects;
}

void askAll(Module &M) {
  Value *P = local(M, "p"), *X = M.getNamedValue("x"), *Y = M.getNamedValue("y");
  auto *Call = local<CallBase>(M, "call");
  pta::Set Targets = *Held->pointsTo(P);
  for (const pta_target &Target : Targets) {
    errs() << "target: " << HeldObjects[Target.object].name << "\n";
    auto Pointers = Held->pointersTo(Target.object);
    for (Value *Pointer : *Pointers)
      errs() << "pointer: " << Pointer->getName() << "\n";
  }
  errs() << "alias: " << *Held->mayAlias(P, 1, X, 1) << *Held->mayAlias(P, 1, Y, 1) << "\n";
  errs() << "effects: " << *Held->modRef(Call, X, 1) << " " << *Held->modRef(Call, Y, 1) << "\n";
  errs() << "callee: " << Held->callees(Call)->Items.at(0)->getName() << "\n";
  size_t OfX = *Held->objectOf(X);
  errs() << "lookups: " << Held->allCallees(Call)->Items.size() << " " << HeldObjects[OfX].name << " "
         << Held->readers(OfX)->Items.size() << " " << Held->writers(OfX)->Items.size() << "\n";
  errs() << "null: " << (Held->pointsTo(nullptr).getError() == pta::error(PTA_NULL)) << "\n";
}

/// Says whether a result under this option is degraded, or why there is none.
void analyse(Module &M, const std::string &Option) {
  std::string Message;
  auto Own = pta::Result::analyse(M, "andersen", {Option.c_str()}, &Message);
  if (Own)
    errs() << "own: " << Own->pointsTo(local(M, "p"))->isDegraded() << Message << "\n";
  else
    errs() << "own: " << (Own.getError() == pta::error(PTA_BAD_OPTION)) << " " << Message << "\n";
}

void check() { errs() << "held: " << Held->objects().getError().value() << "\n"; }

struct Probe : PassInfoMixin<Probe> {
  PreservedAnalyses run(Module &M, ModuleAnalysisManager &MAM) {
    if (Action == "all") {
      askAll(M);
    } else if (Action == "held") {
      check();
    } else if (StringRef(Action).starts_with("-")) {
      analyse(M, Action);
    } else if (Action == "erase") {
      M.getNamedValue("unused")->eraseFromParent();
      check();
      get(M, MAM, "sfs");
      return PreservedAnalyses::none();
    } else {
      get(M, MAM, Action);
    }
    return PreservedAnalyses::all();
  }

  PreservedAnalyses run(Function &F, FunctionAnalysisManager &) {
    if (F.getName() == "f")
      check();
    return PreservedAnalyses::all();
  }

  std::string Action;
};

void registerPasses(PassBuilder &PB) {
  auto Parse = [](StringRef Name, auto &Manager, ArrayRef<PassBuilder::PipelineElement>) {
    bool IsOurs = Name.consume_front("probe-");
    if (IsOurs)
      Manager.addPass(Probe{{}, Name.str()});
    return IsOurs;
  };
  using Elements = ArrayRef<PassBuilder::PipelineElement>;
  PB.registerPipelineParsingCallback([=](StringRef N, ModulePassManager &PM, Elements E) { return Parse(N, PM, E); });
  PB.registerPipelineParsingCallback([=](StringRef N, FunctionPassManager &PM, Elements E) { return Parse(N, PM, E); });
}

} // namespace

extern "C" PassPluginLibraryInfo llvmGetPassPluginInfo() {
  return {LLVM_PLUGIN_API_VERSION, "probe", "1", registerPasses};
}
