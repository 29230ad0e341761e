// pta for the passes of other plugins. docs/api.md is its manual, and pta.h says what each query means.
//
// It finds libpta.so's functions when a pass runs, so a plugin links nothing and the two may be loaded in either order.
#ifndef PTA_PTA_HPP
#define PTA_PTA_HPP

#include "pta/pta.h"

#include "llvm-c/Core.h"
#include "llvm/IR/InstrTypes.h"
#include "llvm/IR/Module.h"
#include "llvm/IR/PassManager.h"
#include "llvm/Support/ErrorOr.h"
#include "llvm/Support/ModRef.h"

#include <dlfcn.h>
#include <memory>
#include <string>
#include <system_error>
#include <vector>

// Looks a function up once. Only for use after libpta.so is known to be loaded.
#define PTA_CALL(Name)                                                                                                 \
  [] {                                                                                                                 \
    static const auto Found = reinterpret_cast<decltype(&Name)>(dlsym(RTLD_DEFAULT, #Name));                           \
    return Found;                                                                                                      \
  }()

namespace pta {

/// The error that stands for a status, to compare with `ErrorOr::getError()`.
inline std::error_code error(pta_status Status) {
  static const struct : std::error_category {
    const char *name() const noexcept override { return "pta"; }
    std::string message(int Code) const override {
      return dlsym(RTLD_DEFAULT, "pta_status_text") ? PTA_CALL(pta_status_text)(static_cast<pta_status>(Code))
                                                    : "libpta.so is not loaded";
    }
  } Category;
  return {Status, Category};
}

/// An answer that owns its items.
template <typename Item> struct List {
  std::vector<Item> Items;
  uint32_t Flags = 0;

  auto begin() const { return Items.begin(); }
  auto end() const { return Items.end(); }
  bool isUnknown() const { return Flags & PTA_UNKNOWN; }
  bool isDegraded() const { return Flags & PTA_DEGRADED; }
};

using Set = List<pta_target>;

/// As `pta_live`.
struct LivePointer {
  llvm::Value *Register;
  pta_target Place;
  uint64_t Size;
  Set Targets;
};

/// As `pta_dependence`.
struct Dependence {
  llvm::Value *From;
  size_t Loads;
  std::vector<pta_branch> Branches;
};

/// One analysis of one module.
class Result {
public:
  /// The result that all passes of the pipeline share. Get it before changing the module.
  static llvm::ErrorOr<Result> get(llvm::Module &M, llvm::ModuleAnalysisManager &MAM, llvm::StringRef Analysis) {
    if (!dlsym(RTLD_DEFAULT, "pta_get"))
      return error(PTA_NOT_LOADED);
    pta_result *Raw;
    auto *Manager = reinterpret_cast<pta_manager *>(&MAM);
    if (pta_status Status = PTA_CALL(pta_get)(llvm::wrap(&M), Manager, Analysis.str().c_str(), &Raw))
      return error(Status);
    return Result(Raw);
  }

  /// A result of the caller's own, under these options alone. `Message` says what is wrong with one.
  static llvm::ErrorOr<Result> analyse(llvm::Module &M, llvm::StringRef Analysis, llvm::ArrayRef<const char *> Options,
                                       std::string *Message = nullptr) {
    if (!dlsym(RTLD_DEFAULT, "pta_analyse_with"))
      return error(PTA_NOT_LOADED);
    pta_result *Raw;
    char *Text;
    pta_status Status =
        PTA_CALL(pta_analyse_with)(llvm::wrap(&M), Analysis.str().c_str(), Options.data(), Options.size(), &Raw, &Text);
    if (Message)
      *Message = Text ? Text : "";
    LLVMDisposeMessage(Text);
    if (Status)
      return error(Status);
    return Result(Raw);
  }

  llvm::ErrorOr<llvm::ArrayRef<pta_object>> objects() {
    const pta_object *Objects;
    size_t Count;
    if (pta_status Status = PTA_CALL(pta_objects)(Raw.get(), &Objects, &Count))
      return error(Status);
    return llvm::ArrayRef(Objects, Count);
  }

  llvm::ErrorOr<Set> pointsTo(const llvm::Value *Pointer) { return set(PTA_CALL(pta_points_to), llvm::wrap(Pointer)); }

  llvm::ErrorOr<Set> pointsToWithin(const llvm::Value *Pointer, uint64_t Edges) {
    return set(PTA_CALL(pta_points_to_within), llvm::wrap(Pointer), Edges);
  }

  llvm::ErrorOr<List<llvm::Value *>> pointersTo(size_t Object) {
    return values<llvm::Value>(PTA_CALL(pta_pointers_to), Object);
  }

  llvm::ErrorOr<bool> mayAlias(const llvm::Value *A, uint64_t ASize, const llvm::Value *B, uint64_t BSize) {
    bool May;
    if (pta_status Status = PTA_CALL(pta_alias)(Raw.get(), llvm::wrap(A), ASize, llvm::wrap(B), BSize, &May))
      return error(Status);
    return May;
  }

  llvm::ErrorOr<llvm::ModRefInfo> modRef(const llvm::CallBase *Call, const llvm::Value *Pointer, uint64_t Size) {
    using Info = llvm::ModRefInfo;
    bool Reads, Writes;
    if (pta_status Status =
            PTA_CALL(pta_mod_ref)(Raw.get(), llvm::wrap(Call), llvm::wrap(Pointer), Size, &Reads, &Writes))
      return error(Status);
    return Writes ? (Reads ? Info::ModRef : Info::Mod) : (Reads ? Info::Ref : Info::NoModRef);
  }

  llvm::ErrorOr<List<llvm::Function *>> callees(const llvm::CallBase *Call) {
    return values<llvm::Function>(PTA_CALL(pta_callees), llvm::wrap(Call));
  }

  llvm::ErrorOr<List<llvm::Function *>> allCallees(const llvm::CallBase *Call) {
    return values<llvm::Function>(PTA_CALL(pta_all_callees), llvm::wrap(Call));
  }

  llvm::ErrorOr<size_t> objectOf(const llvm::Value *GlobalOrAlloca) {
    size_t Object;
    if (pta_status Status = PTA_CALL(pta_object_of)(Raw.get(), llvm::wrap(GlobalOrAlloca), &Object))
      return error(Status);
    return Object;
  }

  llvm::ErrorOr<List<llvm::Value *>> readers(size_t Object) {
    return values<llvm::Value>(PTA_CALL(pta_readers), Object);
  }

  llvm::ErrorOr<List<llvm::Value *>> writers(size_t Object) {
    return values<llvm::Value>(PTA_CALL(pta_writers), Object);
  }

  llvm::ErrorOr<List<LivePointer>> livePointers(const llvm::Instruction *Before,
                                                llvm::ArrayRef<const llvm::CallBase *> Calls = {}) {
    std::vector<LLVMValueRef> Context;
    for (const llvm::CallBase *Call : Calls)
      Context.push_back(llvm::wrap(Call));
    pta_live_list Lent;
    if (pta_status Status =
            PTA_CALL(pta_live_pointers)(Raw.get(), llvm::wrap(Before), Context.data(), Context.size(), &Lent))
      return error(Status);
    return copy<LivePointer>(llvm::ArrayRef(Lent.pointers, Lent.count), Lent.flags, [](const pta_live &Each) {
      return LivePointer{llvm::unwrap(Each.value), Each.place, Each.size, copy(Each.targets)};
    });
  }

  llvm::ErrorOr<List<Dependence>> dependences(const llvm::Instruction *To) {
    pta_dependence_list Lent;
    if (pta_status Status = PTA_CALL(pta_dependences)(Raw.get(), llvm::wrap(To), &Lent))
      return error(Status);
    return copy<Dependence>(llvm::ArrayRef(Lent.dependences, Lent.count), Lent.flags, [](const pta_dependence &Each) {
      return Dependence{llvm::unwrap(Each.from), Each.loads, {Each.branches, Each.branches + Each.branch_count}};
    });
  }

private:
  struct Release {
    void operator()(pta_result *Raw) const { PTA_CALL(pta_release)(Raw); }
  };

  explicit Result(pta_result *Raw) : Raw(Raw) {}

  static Set copy(const pta_set &Lent) { return {{Lent.targets, Lent.targets + Lent.count}, Lent.flags}; }

  template <typename Query, typename... Arguments> llvm::ErrorOr<Set> set(Query Ask, Arguments... About) {
    pta_set Lent;
    if (pta_status Status = Ask(Raw.get(), About..., &Lent))
      return error(Status);
    return copy(Lent);
  }

  template <typename Item, typename Lent, typename Copier>
  static List<Item> copy(llvm::ArrayRef<Lent> Items, uint32_t Flags, Copier Own) {
    List<Item> Owned{{}, Flags};
    for (const Lent &Each : Items)
      Owned.Items.push_back(Own(Each));
    return Owned;
  }

  template <typename Class, typename Query, typename Subject>
  llvm::ErrorOr<List<Class *>> values(Query Ask, Subject About) {
    pta_values Lent;
    if (pta_status Status = Ask(Raw.get(), About, &Lent))
      return error(Status);
    return copy<Class *>(llvm::ArrayRef(Lent.values, Lent.count), Lent.flags,
                         [](LLVMValueRef Value) { return llvm::unwrap<Class>(Value); });
  }

  std::unique_ptr<pta_result, Release> Raw;
};

} // namespace pta

#undef PTA_CALL

#endif
