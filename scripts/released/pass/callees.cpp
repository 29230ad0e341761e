// A pass of another plugin. For each indirect call it prints the callees, and what each pointer argument points to.
#include "pta/pta.hpp"

#include "llvm/Config/llvm-config.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/Passes/PassBuilder.h"
#if LLVM_VERSION_MAJOR >= 22
#include "llvm/Plugins/PassPlugin.h"
#else
#include "llvm/Passes/PassPlugin.h"
#endif

using namespace llvm;

namespace {

void describe(pta::Result &Result, ArrayRef<pta_object> Objects, const CallBase &Call) {
  auto Callees = Result.callees(&Call);
  if (!Callees) // The call cannot be reached.
    return;
  outs() << Call.getFunction()->getName() << " calls";
  for (const Function *Callee : *Callees)
    outs() << " " << Callee->getName();
  outs() << (Callees->isUnknown() ? " <unknown>\n" : "\n");

  for (const Use &Argument : Call.args()) {
    auto Targets = Result.pointsTo(Argument);
    if (!Targets) // It is not a pointer.
      continue;
    outs() << "  argument " << Argument.getOperandNo() << " points to";
    for (const pta_target &Target : *Targets)
      outs() << " " << Objects[Target.object].name;
    auto Effect = Result.modRef(&Call, Argument, PTA_ANY_SIZE);
    outs() << (Targets->isUnknown() ? " <unknown>" : "") << (Effect && !isModSet(*Effect) ? ", not written\n" : "\n");
  }
}

struct CalleesPass : PassInfoMixin<CalleesPass> {
  PreservedAnalyses run(Module &M, ModuleAnalysisManager &MAM) {
    auto Result = pta::Result::get(M, MAM, "sfs");
    auto Objects = Result ? Result->objects() : Result.getError();
    if (!Objects) {
      M.getContext().emitError("callees: " + Objects.getError().message());
      return PreservedAnalyses::all();
    }
    for (const Function &F : M)
      for (const Instruction &I : instructions(F))
        if (const auto *Call = dyn_cast<CallBase>(&I); Call && Call->isIndirectCall())
          describe(*Result, *Objects, *Call);
    return PreservedAnalyses::all();
  }

  static bool isRequired() { return true; }
};

bool parse(StringRef Name, ModulePassManager &MPM, ArrayRef<PassBuilder::PipelineElement>) {
  if (Name == "callees")
    MPM.addPass(CalleesPass());
  return Name == "callees";
}

} // namespace

extern "C" PassPluginLibraryInfo llvmGetPassPluginInfo() {
  return {LLVM_PLUGIN_API_VERSION, "callees", "1", [](PassBuilder &PB) { PB.registerPipelineParsingCallback(parse); }};
}
