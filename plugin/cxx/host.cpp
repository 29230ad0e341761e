#include "pta-plugin/cxx/host.h"
#include "pta-bridge/cxx/versions.h"
#include "pta-plugin/src/host.rs.h"

#include "llvm/IR/DiagnosticInfo.h"
#include "llvm/IR/DiagnosticPrinter.h"
#include "llvm/IR/Instructions.h"
#include "llvm/Support/ModRef.h"

using namespace llvm;

namespace pta {
namespace {

StringRef ref(rust::Str Text) { return {Text.data(), Text.size()}; }
Value *valueAt(size_t Address) { return reinterpret_cast<Value *>(Address); }

class Diagnostic final : public DiagnosticInfo {
public:
  Diagnostic(DiagnosticSeverity Severity, StringRef Message) : DiagnosticInfo(kind(), Severity), Message(Message) {}
  void print(DiagnosticPrinter &Printer) const override {
    Printer << (getSeverity() == DS_Note ? "" : "pta: ") << Message;
  }

private:
  static int kind() {
    static const int Kind = getNextAvailablePluginDiagnosticKind();
    return Kind;
  }

  StringRef Message;
};

/// Of the kinds that clang traces back to its source, the one to which it adds no words of its own.
class PlacedWarning final : public DiagnosticInfoUnsupported {
public:
  PlacedWarning(const Instruction &I, StringRef Place, const Twine &Message)
      : DiagnosticInfoUnsupported(*I.getFunction(), Message, I.getDebugLoc(), DS_Warning), Place(Place) {}
  void print(DiagnosticPrinter &Printer) const override { Printer << Place << ": " << getMessage(); }

private:
  StringRef Place;
};

/// LLVM counts accesses to an argument that is passed in memory as the callee's, and the analyses do not.
template <typename Subject> bool mayCopyArguments(const Subject &S) {
  return S.getFunctionType()->isVarArg() ||
         any_of(std::array{Attribute::ByVal, Attribute::InAlloca, Attribute::Preallocated},
                [&](auto Kind) { return S.getAttributes().hasAttrSomewhere(Kind); });
}

/// `writable` and `initializes` promise writes, which the verifier does not let stand beside `memory(read)`.
template <typename Subject> bool forbidWrites(Subject &S, bool AndReads) {
  MemoryEffects Old = S.getMemoryEffects();
  MemoryEffects New = Old & (AndReads ? MemoryEffects::none() : MemoryEffects::readOnly());
  if (New == Old)
    return false;
  S.setMemoryEffects(New);
  for (unsigned I = 0; I < S.arg_size(); ++I)
    for (Attribute::AttrKind Promise : versions::WritePromises)
      S.removeParamAttr(I, Promise);
  return true;
}

} // namespace

void Watches::Handle::deleted() {
  Owner.Log.emplace_back(getValPtr(), nullptr);
  setValPtr(nullptr);
}

void Watches::Handle::allUsesReplacedWith(Value *By) { Owner.Log.emplace_back(getValPtr(), By); }

void Watches::watch(rust::Slice<const size_t> Values) {
  for (size_t Address : Values)
    Handles.emplace_back(valueAt(Address), *this);
}

void Watches::take_events(rust::Vec<ValueEvent> &Events) {
  for (auto [Old, By] : Log)
    Events.push_back({reinterpret_cast<size_t>(Old), reinterpret_cast<size_t>(By)});
  Log.clear();
}

std::unique_ptr<Watches> new_watches() { return std::make_unique<Watches>(); }

void warn(const Module &M, rust::Str Message) { M.getContext().diagnose(Diagnostic(DS_Warning, ref(Message))); }

void warn_at(const Module &M, const Value &Subject, rust::Str Place, rust::Str Message) {
  if (auto *I = dyn_cast<Instruction>(&Subject))
    M.getContext().diagnose(PlacedWarning(*I, ref(Place), ref(Message)));
  else
    M.getContext().diagnose(Diagnostic(DS_Warning, (ref(Place) + ": " + ref(Message)).str()));
}

void note(const Module &M, rust::Str Message) { M.getContext().diagnose(Diagnostic(DS_Note, ref(Message))); }

void fail(const Module &M, rust::Str Message) { M.getContext().diagnose(Diagnostic(DS_Error, ref(Message))); }

bool wants_remarks(const Module &M) {
  LLVMContext &Context = M.getContext();
  return Context.getLLVMRemarkStreamer() || Context.getDiagHandlerPtr()->isPassedOptRemarkEnabled("pta");
}

void remark(const Value &Subject, rust::Str Name, rust::Str Message) {
  auto Emit = [&](OptimizationRemark Remark) { Subject.getContext().diagnose(Remark << ref(Message)); };
  if (auto *I = dyn_cast<Instruction>(&Subject))
    Emit(OptimizationRemark("pta", ref(Name), I));
  else if (auto *F = dyn_cast<Function>(&Subject))
    Emit(OptimizationRemark("pta", ref(Name), F));
}

bool wants_missed_remarks(const Module &M) {
  return M.getContext().getDiagHandlerPtr()->isMissedOptRemarkEnabled("pta");
}

void missed_remark(const Value &Subject, rust::Str Name, rust::Str Message) {
  Subject.getContext().diagnose(OptimizationRemarkMissed("pta", ref(Name), &cast<Instruction>(Subject))
                                << ref(Message));
}

bool promote_call(size_t Call, size_t Callee) {
  auto *CB = dyn_cast<CallBase>(valueAt(Call));
  auto *F = dyn_cast<Function>(valueAt(Callee));
  if (!CB || !F || CB->getCalledOperand() == F || CB->getFunctionType() != F->getFunctionType() ||
      CB->getCallingConv() != F->getCallingConv() || CB->getCalledOperand()->getType() != F->getType())
    return false;
  // The inliner does not compare the targets of such a callee, and a direct call of the others is diagnosed.
  auto Differs = [&](StringRef Key) { return F->getFnAttribute(Key) != CB->getFunction()->getFnAttribute(Key); };
  if ((F->hasFnAttribute(Attribute::AlwaysInline) && (Differs("target-features") || Differs("target-cpu"))) ||
      F->hasFnAttribute("dontcall-error") || F->hasFnAttribute("dontcall-warn"))
    return false;
  // The verifier wants a line on a call that could be inlined.
  if (!CB->getDebugLoc() && F->getSubprogram() && CB->getFunction()->getSubprogram())
    return false;
  // The call must pass each argument as the callee takes it.
  for (unsigned I = 0; I < F->arg_size(); ++I)
    for (auto Kind : {Attribute::ByVal, Attribute::InAlloca, Attribute::Preallocated, Attribute::StructRet})
      if (CB->getAttributes().getParamAttr(I, Kind) != F->getParamAttribute(I, Kind))
        return false;
  CB->setCalledOperand(F);
  CB->setMetadata(LLVMContext::MD_prof, nullptr);
  CB->setMetadata(LLVMContext::MD_callees, nullptr);
  return true;
}

bool forbid_writes(size_t CallOrFunction, bool AndReads) {
  if (auto *CB = dyn_cast<CallBase>(valueAt(CallOrFunction)))
    return !mayCopyArguments(*CB) && forbidWrites(*CB, AndReads);
  auto *F = dyn_cast<Function>(valueAt(CallOrFunction));
  return F && !mayCopyArguments(*F) && forbidWrites(*F, AndReads);
}

bool mark_noalias(size_t Parameter) {
  auto &Subject = *cast<Argument>(valueAt(Parameter));
  if (Subject.hasNoAliasAttr())
    return false;
  Subject.addAttr(Attribute::NoAlias);
  return true;
}

} // namespace pta
