#include "pta-plugin/cxx/options.h"

#include "llvm/Support/CommandLine.h"

using namespace llvm;

namespace pta {
namespace {

StringRef ref(rust::Str Text) { return {Text.data(), Text.size()}; }

struct CheckingParser : cl::parser<std::string> {
  using cl::parser<std::string>::parser;

  bool parse(cl::Option &Option, StringRef, StringRef Argument, std::string &Value) {
    ReadOption Read = read_option({Option.ArgStr.data(), Option.ArgStr.size()}, bytes(Argument));
    Value.assign(Read.value.begin(), Read.value.end());
    return !Read.error.empty() && Option.error(std::string(Read.error));
  }
};

using Option = cl::list<std::string, bool, CheckingParser>;

cl::OptionCategory Category("pta options");

const std::vector<std::unique_ptr<Option>> Options = [] {
  std::vector<std::unique_ptr<Option>> All;
  for (const OptionSpec &Spec : option_specs())
    All.push_back(std::make_unique<Option>(ref(Spec.name), cl::desc(ref(Spec.help)), cl::value_desc(ref(Spec.value)),
                                           Spec.value.empty() ? cl::ValueOptional : cl::ValueRequired,
                                           Spec.is_hidden ? cl::ReallyHidden : cl::NotHidden, cl::cat(Category)));
  return All;
}();

} // namespace

std::vector<Setting> settings() {
  std::vector<Setting> Settings;
  for (const auto &Option : Options)
    for (const std::string &Value : *Option) {
      Setting &Added = Settings.emplace_back(Setting{{Option->ArgStr.data(), Option->ArgStr.size()}, {}});
      std::copy(Value.begin(), Value.end(), std::back_inserter(Added.value));
    }
  return Settings;
}

} // namespace pta
