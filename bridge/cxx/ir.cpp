#include "pta-bridge/cxx/ir.h"
#include "pta-bridge/cxx/versions.h"
#include "pta-bridge/src/llvm/ffi.rs.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/Demangle/Demangle.h"
#include "llvm/IR/Constants.h"
#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/IR/GetElementPtrTypeIterator.h"
#include "llvm/IR/InlineAsm.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/Operator.h"
#include "llvm/Support/KnownBits.h"
#include "llvm/Support/ModRef.h"

using namespace llvm;

namespace pta {
namespace {

StringRef ref(rust::Str Text) { return {Text.data(), Text.size()}; }
rust::String text(StringRef Text) { return rust::String::lossy(Text.empty() ? "" : Text.data(), Text.size()); }

template <typename Node> Location declaration(const Node *N) {
  return N ? Location{text(N->getFilename()), N->getLine(), 0, text(N->getDirectory())} : Location{};
}

const DIGlobalVariable *debugVariable(const Value &V) {
  SmallVector<DIGlobalVariableExpression *, 1> Expressions;
  if (auto *Global = dyn_cast<GlobalVariable>(&V))
    Global->getDebugInfo(Expressions);
  return Expressions.empty() ? nullptr : Expressions.front()->getVariable();
}

} // namespace

bool has_fixed_size(const Type &Ty) { return Ty.isSized() && !Ty.isScalableTy(); }

bool is_mmx(const Type &Ty) { return versions::isMMX(Ty); }

bool is_constant_wrapper(const Value &V) { return isa<DSOLocalEquivalent, NoCFIValue>(V) || versions::isPtrAuth(V); }

bool small_integer(const Value &V, int64_t &Integer) {
  auto *C = dyn_cast<ConstantInt>(&V);
  std::optional<int64_t> Small = C ? C->getValue().trySExtValue() : std::nullopt;
  Integer = Small.value_or(0);
  return Small.has_value();
}

bool has_word_beyond(const Value &Constant, uint32_t Bits, int64_t Limit) {
  auto IsBeyond = [&](const APInt &Number) {
    for (unsigned Start = 0; Start + Bits <= Number.getBitWidth(); Start += Bits)
      if (Number.extractBits(Bits, Start).abs().uge(Limit))
        return true;
    return false;
  };
  auto IsFloatBeyond = [&](const APFloat &Number) { return Number.isDenormal() && IsBeyond(Number.bitcastToAPInt()); };
  if (auto *Integer = dyn_cast<ConstantInt>(&Constant))
    return IsBeyond(Integer->getValue());
  if (auto *Float = dyn_cast<ConstantFP>(&Constant))
    return IsFloatBeyond(Float->getValueAPF());
  auto *Data = dyn_cast<ConstantDataSequential>(&Constant);
  if (!Data || 8 * Data->getElementByteSize() < Bits)
    return false;
  bool HasIntegers = Data->getElementType()->isIntegerTy();
  for (uint64_t I = 0; I < Data->getNumElements(); ++I)
    if (HasIntegers ? IsBeyond(Data->getElementAsAPInt(I)) : IsFloatBeyond(Data->getElementAsAPFloat(I)))
      return true;
  return false;
}

bool is_interposable(const Value &Global) {
  auto *GV = dyn_cast<GlobalValue>(&Global);
  return !GV || GV->isInterposable();
}

bool has_exact_definition(const Value &Global) {
  auto *GV = dyn_cast<GlobalValue>(&Global);
  return GV && !GV->isDeclaration() && !GV->isInterposable() && !GV->isWeakForLinker() &&
         !GV->hasAvailableExternallyLinkage();
}

bool is_bound_locally(const Value &Global) {
  auto *GV = dyn_cast<GlobalValue>(&Global);
  return GV && GV->isDSOLocal();
}

bool has_attribute(const Value &CallOrFunction, rust::Str Name) {
  Attribute::AttrKind Kind = Attribute::getAttrKindFromName(ref(Name));
  if (auto *Call = dyn_cast<CallBase>(&CallOrFunction))
    return Call->hasFnAttr(Kind);
  auto *F = dyn_cast<Function>(&CallOrFunction);
  return F && F->hasFnAttribute(Kind);
}

bool has_text_attribute(const Value &Global, rust::Str Name) {
  if (auto *Variable = dyn_cast<GlobalVariable>(&Global))
    return Variable->hasAttribute(ref(Name));
  auto *F = dyn_cast<Function>(&Global);
  return F && F->hasFnAttribute(ref(Name));
}

bool returns_unaliased(const Value &Fn) {
  auto *F = dyn_cast<Function>(&Fn);
  return F && F->returnDoesNotAlias();
}

rust::String recorded_type(const Value &CallOrFunction) {
  SmallVector<MDNode *, 2> Types;
  if (auto *F = dyn_cast<Function>(&CallOrFunction))
    F->getMetadata(LLVMContext::MD_type, Types);
  auto *Call = dyn_cast<CallBase>(&CallOrFunction);
  if (const MDNode *List = Call && Call->hasMetadataOtherThanDebugLoc() ? Call->getMetadata("callee_type") : nullptr)
    for (const MDOperand &Type : List->operands())
      Types.push_back(dyn_cast_or_null<MDNode>(Type.get()));
  // Control-flow integrity gives a function more types, and merged calls have those of both.
  auto *Name = Types.size() == 1 && Types[0] && Types[0]->getNumOperands() == 2
                   ? dyn_cast_or_null<MDString>(Types[0]->getOperand(1).get())
                   : nullptr;
  return Name && Name->getString().ends_with(".generalized") ? text(Name->getString()) : rust::String();
}

bool is_no_builtin(const Value &Call) {
  auto *CB = dyn_cast<CallBase>(&Call);
  return !CB || CB->isNoBuiltin();
}

CallMemory call_memory(const Value &Call) {
  auto *CB = dyn_cast<CallBase>(&Call);
  MemoryEffects Effects = CB ? CB->getMemoryEffects() : MemoryEffects::unknown();
  return {Effects.doesNotAccessMemory(), Effects.onlyReadsMemory(), Effects.onlyAccessesInaccessibleOrArgMem(),
          !Effects.onlyAccessesArgPointees()};
}

bool may_capture(const Value &Call, uint32_t Argument) {
  auto *CB = dyn_cast<CallBase>(&Call);
  return !CB || Argument >= CB->arg_size() || !CB->doesNotCapture(Argument);
}

bool may_write_through(const Value &Call, uint32_t Argument) {
  auto *CB = dyn_cast<CallBase>(&Call);
  return !CB || Argument >= CB->arg_size() || !(CB->onlyReadsMemory() || CB->onlyReadsMemory(Argument));
}

uint64_t by_value_size(const Value &CallOrFunction, uint32_t Argument) {
  if (auto *Call = dyn_cast<CallBase>(&CallOrFunction))
    if (Type *Ty = Call->getParamByValType(Argument))
      return Call->getModule()->getDataLayout().getTypeAllocSize(Ty).getKnownMinValue();
  if (auto *F = dyn_cast<Function>(&CallOrFunction))
    if (Type *Ty = F->getParamByValType(Argument))
      return F->getParent()->getDataLayout().getTypeAllocSize(Ty).getKnownMinValue();
  return 0;
}

uint64_t allocated_size(const Value &Alloca) {
  auto *AI = dyn_cast<AllocaInst>(&Alloca);
  auto *Count = AI ? dyn_cast<ConstantInt>(AI->getArraySize()) : nullptr;
  if (!Count)
    return 0;
  TypeSize Element = AI->getModule()->getDataLayout().getTypeAllocSize(AI->getAllocatedType());
  return Element.isScalable() ? 0 : SaturatingMultiply(Element.getFixedValue(), Count->getLimitedValue());
}

bool is_complete_phi(const Value &Phi) {
  auto *PN = dyn_cast<PHINode>(&Phi);
  return PN && PN->getParent() && PN->getNumIncomingValues() > 0 &&
         PN->getParent()->hasNPredecessors(PN->getNumIncomingValues());
}

bool is_static_alloca(const Value &Alloca) {
  auto *AI = dyn_cast<AllocaInst>(&Alloca);
  return AI && AI->isStaticAlloca();
}

GepOffset gep_offset(const Module &M, const Value &Gep, rust::Vec<GepTerm> &Terms) {
  const DataLayout &Layout = M.getDataLayout();
  auto *GEP = dyn_cast<GEPOperator>(&Gep);
  unsigned Width = GEP ? Layout.getIndexTypeSizeInBits(GEP->getPointerOperandType()) : 0;
  if (Width == 0 || Width > 64)
    return {};
  uint64_t Sum = 0;
  uint32_t Operand = 0;
  for (auto It = gep_type_begin(GEP), End = gep_type_end(GEP); It != End; ++It) {
    const Value *Index = It.getOperand();
    ++Operand;
    if (It.getIndexedType()->isScalableTy())
      return {};
    if (StructType *Struct = It.getStructTypeOrNull()) {
      uint64_t Field = cast<Constant>(Index)->getUniqueInteger().getZExtValue();
      Sum += Layout.getStructLayout(Struct)->getElementOffset(Field).getKnownMinValue();
      continue;
    }
    uint64_t Scale = It.getSequentialElementStride(Layout).getKnownMinValue();
    KnownBits Bits = computeKnownBits(Index, Layout).sextOrTrunc(Width);
    if (Bits.hasConflict())
      return {};
    if (Bits.isConstant()) {
      Sum += Scale * Bits.getConstant().getZExtValue();
      continue;
    }
    unsigned Zeros = std::min(Bits.countMinTrailingZeros(), 16u);
    Terms.push_back({Scale << Zeros, Bits.getSignedMinValue().getSExtValue() >> Zeros,
                     Bits.getSignedMaxValue().getSExtValue() >> Zeros, Operand, Zeros});
  }
  return {true, versions::mayWrap(*GEP), SignExtend64(Sum, Width)};
}

bool constant_text(const Value &Pointer, rust::Vec<uint8_t> &Text) {
  StringRef Bytes;
  if (!Pointer.getType()->isPointerTy() || !getConstantStringInfo(&Pointer, Bytes))
    return false;
  std::copy(Bytes.begin(), Bytes.end(), std::back_inserter(Text));
  return true;
}

rust::String assembly_text(const Value &Asm) {
  auto *Inline = dyn_cast<InlineAsm>(&Asm);
  return Inline ? text(Inline->getAsmString()) : rust::String();
}

const Value *case_value(const Value &Switch, uint32_t Successor) {
  auto *I = dyn_cast<SwitchInst>(&Switch);
  return I && Successor > 0 && Successor <= I->getNumCases() ? (I->case_begin() + (Successor - 1))->getCaseValue()
                                                             : nullptr;
}

int64_t module_flag(const Module &M, rust::Str Name) {
  auto *Flag = mdconst::dyn_extract_or_null<ConstantInt>(M.getModuleFlag(ref(Name)));
  return Flag ? static_cast<int64_t>(Flag->getLimitedValue(INT64_MAX)) : -1;
}

Location location(const Value &V) {
  if (auto *I = dyn_cast<Instruction>(&V)) {
    const DILocation *At = I->getDebugLoc();
    if (!At)
      return {};
    return {text(At->getFilename()), At->getLine(), At->getColumn(), text(At->getDirectory())};
  }
  if (auto *F = dyn_cast<Function>(&V))
    return declaration(F->getSubprogram());
  return declaration(debugVariable(V));
}

rust::String source_name(const Value &Global) {
  const DIGlobalVariable *Variable = debugVariable(Global);
  if (Variable && !Variable->getName().empty() && Variable->getLinkageName().empty())
    return text(Variable->getName());
  return text(Global.hasName() || !isa<GlobalValue>(Global) ? demangle(Global.getName()) : "<unnamed>");
}

rust::Vec<LocalName> local_names(const Value &Fn) {
  rust::Vec<LocalName> Names;
  auto *F = dyn_cast<Function>(&Fn);
  if (!F)
    return Names;
  DenseMap<const Value *, const DILocalVariable *> Variables;
  for (const Instruction &I : instructions(F))
    versions::forEachDebugVariable(I, [&](const versions::DebugVariable &Each) {
      // A variable that holds the address of a local does not name that local.
      if (Each.Subject && (Each.IsAddress || !isa<AllocaInst>(Each.Subject)))
        Variables.try_emplace(Each.Subject, Each.Variable);
    });
  unsigned Unnamed = 0;
  auto Add = [&](const Value &V) {
    const DILocalVariable *Variable = Variables.lookup(&V);
    Names.push_back({reinterpret_cast<size_t>(&V), text("%" + (V.hasName() ? V.getName().str() : utostr(Unnamed++))),
                     text(Variable ? Variable->getName() : ""), declaration(Variable)});
  };
  for_each(F->args(), Add);
  for (const BasicBlock &Block : *F) {
    Unnamed += !Block.hasName();
    for (const Instruction &I : Block)
      if (!I.getType()->isVoidTy())
        Add(I);
  }
  return Names;
}

void redirect_phis(Value *Block, Value *From, Value *Instead) {
  cast<BasicBlock>(Block)->replacePhiUsesWith(cast<BasicBlock>(From), cast<BasicBlock>(Instead));
}

} // namespace pta
