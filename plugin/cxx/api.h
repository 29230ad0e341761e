// How the C API finds a session. registration.cpp defines these.
#pragma once

#include "rust/cxx.h"
#include "llvm/IR/Module.h"

namespace pta {

struct Session;

/// The session of the pipeline that a module analysis manager serves, or null if the plugin is not in it.
const Session *session_of(size_t Manager, const llvm::Module &M);
/// As `require<A>`: has the manager say when the result must be forgotten.
void require(size_t Manager, const llvm::Module &M, rust::Str Analysis);
/// A session with the options of the process's command line.
rust::Box<Session> command_line_session();

} // namespace pta
