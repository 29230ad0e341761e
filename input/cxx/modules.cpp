#include "pta-input/cxx/modules.h"
#include "pta-input/src/llvm.rs.h"

#include "llvm/BinaryFormat/Magic.h"
#include "llvm/Bitcode/BitcodeReader.h"
#include "llvm/Bitcode/BitcodeWriter.h"
#include "llvm/IR/DebugInfo.h"
#include "llvm/IR/DiagnosticInfo.h"
#include "llvm/IR/DiagnosticPrinter.h"
#include "llvm/IR/ValueHandle.h"
#include "llvm/IR/Verifier.h"
#include "llvm/IRReader/IRReader.h"
#include "llvm/Object/Archive.h"
#include "llvm/Object/IRObjectFile.h"
#include "llvm/Support/CommandLine.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/Path.h"
#include "llvm/Support/SourceMgr.h"
#include "llvm/Transforms/IPO/GlobalDCE.h"

#include <mutex>

using namespace llvm;

namespace pta {
namespace {

StringRef ref(Bytes Text) { return {reinterpret_cast<const char *>(Text.data()), Text.size()}; }
rust::String text(StringRef Text) { return rust::String::lossy(Text.data(), Text.size()); }

rust::Vec<uint8_t> copy(StringRef Data) {
  rust::Vec<uint8_t> Copy;
  Copy.reserve(Data.size());
  std::copy(Data.begin(), Data.end(), std::back_inserter(Copy));
  return Copy;
}

/// Keeps errors in a string. Without a handler, LLVM would print them and exit.
struct KeepErrors final : DiagnosticHandler {
  explicit KeepErrors(std::string &Errors) : Errors(Errors) {}
  bool handleDiagnostics(const DiagnosticInfo &Info) override {
    raw_string_ostream Stream(Errors);
    DiagnosticPrinterRawOStream Printer(Stream);
    if (Info.getSeverity() == DS_Error)
      Info.print(Printer);
    return true;
  }
  std::string &Errors;
};

std::string describe(const SMDiagnostic &Error) {
  std::string Line = Error.getLineNo() > 0 ? "line " + std::to_string(Error.getLineNo()) + ": " : "";
  return Line + Error.getMessage().str();
}

/// LLVM's readers verify a module that has debug information, and abort if it is invalid. This leaves that to `verify`.
void keepReadersFromVerifying() {
  static std::once_flag Once;
  std::call_once(Once, [] {
    if (cl::Option *Option = cl::getRegisteredOptions().lookup("disable-auto-upgrade-debug-info"))
      Option->addOccurrence(0, Option->ArgStr, "true");
  });
}

/// Returns the error, or nothing. Debug information that is broken or out of date is dropped, as `opt` drops it.
std::string verify(Module &M) {
  if (getDebugMetadataVersionFromModule(M) != DEBUG_METADATA_VERSION)
    StripDebugInfo(M);
  std::string Errors;
  raw_string_ostream Stream(Errors);
  bool HasBrokenDebugInfo = false;
  if (verifyModule(M, &Stream, &HasBrokenDebugInfo))
    return Errors;
  if (HasBrokenDebugInfo)
    StripDebugInfo(M);
  return "";
}

/// The linker refuses modules that differ in a flag such as `wchar_size`. No analysis minds, so the first one's wins.
void agreeOnFlags(const Module &Whole, Module &Part) {
  SmallVector<Module::ModuleFlagEntry> Flags;
  Whole.getModuleFlagsMetadata(Flags);
  for (const Module::ModuleFlagEntry &Flag : Flags)
    if (Flag.Behavior == Module::Error && Part.getModuleFlag(Flag.Key->getString()))
      Part.setModuleFlag(Flag.Behavior, Flag.Key->getString(), Flag.Val);
}

/// The parser of textual IR needs a NUL at the end, which a copy has.
std::unique_ptr<MemoryBuffer> buffer(Bytes Module) { return MemoryBuffer::getMemBufferCopy(ref(Module)); }

/// Where the bitcode of a native object is, if it is a fat LTO object.
void addMember(Contents &Found, StringRef Name, MemoryBufferRef File, Bytes Whole) {
  Expected<MemoryBufferRef> Bitcode = object::IRObjectFile::findBitcodeInMemBuffer(File);
  if (!Bitcode) {
    consumeError(Bitcode.takeError());
    Found.native.push_back(text(Name));
    return;
  }
  size_t Start = Bitcode->getBufferStart() - ref(Whole).data();
  Found.members.push_back({text(Name), Start, Start + Bitcode->getBufferSize()});
}

Error addArchive(Contents &Found, Bytes File) {
  auto Archive = object::Archive::create({ref(File), ""});
  if (!Archive)
    return Archive.takeError();
  Error Status = Error::success();
  for (const object::Archive::Child &Child : (*Archive)->children(Status)) {
    if ((*Archive)->isThin()) {
      Expected<StringRef> Name = Child.getName();
      if (!Name)
        return joinErrors(std::move(Status), Name.takeError());
      Found.linked.push_back(text(*Name));
      continue;
    }
    Expected<MemoryBufferRef> Member = Child.getMemoryBufferRef();
    if (!Member)
      return joinErrors(std::move(Status), Member.takeError());
    addMember(Found, Member->getBufferIdentifier(), *Member, File);
  }
  return Status;
}

/// LLVM's reader says where it stopped, but seldom why.
std::string whyUnreadable(Bytes Module, const SMDiagnostic &Error) {
  std::string Message = "LLVM " + std::to_string(LLVM_VERSION_MAJOR) + " cannot read it: " + describe(Error);
  if (!isBitcode(Module.data(), Module.data() + Module.size()))
    return Message;
  std::string Producer = expectedToStdOptional(getBitcodeProducerString(*buffer(Module))).value_or("");
  StringRef Version = Producer;
  unsigned Major = 0;
  if (Version.consume_front("LLVM") && !Version.consumeInteger(10, Major) && Major > LLVM_VERSION_MAJOR)
    return Message + "; it is from the newer LLVM " + std::to_string(Major) + ", so use the pta for that one";
  return Message + "; it may be truncated or damaged";
}

} // namespace

void handle_fatal_errors() {
  install_fatal_error_handler([](void *, const char *Reason, bool) {
    errs() << "pta: error: LLVM cannot go on with this input: " << Reason << "\n";
    std::_Exit(2);
  });
}

Contents unpack(Bytes File) {
  Contents Found{};
  file_magic Kind = identify_magic(ref(File));
  Found.is_archive = Kind == file_magic::archive;
  if (Kind == file_magic::unknown)
    Found.members.push_back({"", 0, File.size()});
  else if (!Found.is_archive)
    addMember(Found, "", {ref(File), ""}, File);
  else if (Error Failure = addArchive(Found, File))
    Found.error = text(toString(std::move(Failure)));
  return Found;
}

Symbols symbols(Bytes Module) {
  keepReadersFromVerifying();
  Symbols Found{};
  std::string Ignored;
  LLVMContext Context;
  Context.setDiagnosticHandler(std::make_unique<KeepErrors>(Ignored));
  SMDiagnostic Error;
  auto M = getLazyIRModule(buffer(Module), Error, Context, /*ShouldLazyLoadMetadata=*/true);
  if (!M) {
    Found.error = text(whyUnreadable(Module, Error));
    return Found;
  }
  for (const GlobalValue &Global : M->global_values()) {
    StringRef Name = Global.getName();
    Found.has_constructors |= Name == "llvm.global_ctors";
    if (Name.starts_with("llvm.") || Global.hasLocalLinkage() || Global.hasLinkOnceLinkage() ||
        Global.hasExternalWeakLinkage())
      continue;
    if (Global.isDeclarationForLinker())
      Found.undefined.push_back(text(Name));
    else
      (Global.isWeakForLinker() ? Found.weak : Found.strong).push_back(text(Name));
  }
  return Found;
}

Program::Program() { Context.setDiagnosticHandler(std::make_unique<KeepErrors>(Errors)); }

rust::String Program::add(Bytes Module) {
  keepReadersFromVerifying();
  SMDiagnostic Error;
  std::unique_ptr<llvm::Module> Part = parseIR(*buffer(Module), Error, Context);
  if (!Part)
    return text(whyUnreadable(Module, Error));
  if (std::string Invalid = verify(*Part); !Invalid.empty())
    return text(Invalid);
  if (Whole) {
    agreeOnFlags(*Whole, *Part);
    return text(Mover->linkInModule(std::move(Part)) ? Errors : "");
  }
  Whole = std::move(Part);
  Mover = std::make_unique<Linker>(*Whole);
  return {};
}

void Program::drop_unused(rust::Slice<const rust::Str> Names) {
  std::vector<WeakVH> Hidden;
  for (rust::Str Name : Names) {
    GlobalValue *Global = Whole->getNamedValue({Name.data(), Name.size()});
    if (Global && Global->hasExternalLinkage() && !Global->isDeclaration()) {
      Global->setLinkage(GlobalValue::LinkOnceODRLinkage);
      Hidden.emplace_back(Global);
    }
  }
  ModuleAnalysisManager NoAnalyses;
  GlobalDCEPass().run(*Whole, NoAnalyses);
  for (WeakVH &Survivor : Hidden)
    if (Survivor)
      cast<GlobalValue>(Survivor)->setLinkage(GlobalValue::ExternalLinkage);
}

void Program::rebase_files(Bytes Base) {
  DebugInfoFinder Finder;
  Finder.processModule(*Whole);
  SetVector<DIFile *> Files;
  for (DISubprogram *Function : Finder.subprograms())
    Files.insert(Function->getFile());
  for (DIScope *Scope : Finder.scopes())
    Files.insert(Scope->getFile());
  for (DIGlobalVariableExpression *Global : Finder.global_variables())
    Files.insert(Global->getVariable()->getFile());
  Files.remove(nullptr);

  std::string Prefix = ref(Base).rtrim('/').str() + "/";
  for (DIFile *File : Files) {
    SmallString<256> Path(sys::path::is_absolute(File->getFilename()) ? "" : File->getDirectory());
    sys::path::append(Path, File->getFilename());
    if (sys::fs::make_absolute(Path))
      continue;
    sys::path::remove_dots(Path, /*remove_dot_dot=*/true);
    StringRef Name = Path;
    Name.consume_front(Prefix);
    File->replaceOperandWith(0, MDString::get(Context, Name));
    File->replaceOperandWith(1, MDString::get(Context, ref(Base)));
  }
}

rust::Vec<uint8_t> Program::bitcode() const {
  std::string Data;
  raw_string_ostream Stream(Data);
  WriteBitcodeToFile(*Whole, Stream);
  return copy(Data);
}

std::unique_ptr<Program> new_program() { return std::make_unique<Program>(); }

} // namespace pta
