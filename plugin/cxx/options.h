// The command-line options, which the Rust side lists and checks.
#pragma once

#include "pta-plugin/src/ffi.rs.h"
#include "llvm/ADT/StringRef.h"

#include <vector>

namespace pta {

inline rust::Slice<const uint8_t> bytes(llvm::StringRef Text) { return {Text.bytes_begin(), Text.size()}; }

/// Every use of an option on the host's command line.
std::vector<Setting> settings();

} // namespace pta
