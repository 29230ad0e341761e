//! Whether code is the user's own or comes from a system header, and where inlined code was called.

use super::sys::debuginfo::*;
use super::sys::prelude::LLVMMetadataRef;
use super::{Location, Value, bytes};

/// Parts of the paths at which compilers and systems keep their headers.
const SYSTEM_FOLDERS: [&str; 6] =
    ["/usr/include/", "/usr/local/include/", "/include/c++/", "/lib/clang/", "/lib/gcc/", "/rustc/"];

impl Location {
    pub(crate) fn is_in_system_header(&self) -> bool {
        let path = std::path::Path::new(&self.folder).join(&self.file);
        SYSTEM_FOLDERS.iter().any(|folder| path.to_string_lossy().contains(folder))
    }

    /// # Safety
    /// `at` is a live `DILocation`.
    unsafe fn of(at: LLVMMetadataRef) -> Option<Location> {
        let text = |get: unsafe extern "C" fn(LLVMMetadataRef, *mut u32) -> *const std::ffi::c_char, file| {
            let mut length = 0;
            // SAFETY: `file` is a live `DIFile`, which owns that many bytes.
            String::from_utf8_lossy(unsafe { bytes(get(file, &raw mut length), length as usize) }).into_owned()
        };
        // SAFETY: the caller's promise. A location always has a scope, which may lack a file.
        unsafe {
            let file = Some(LLVMDIScopeGetFile(LLVMDILocationGetScope(at))).filter(|file| !file.is_null())?;
            Some(Location {
                file: text(LLVMDIFileGetFilename, file),
                line: LLVMDILocationGetLine(at),
                column: LLVMDILocationGetColumn(at),
                folder: text(LLVMDIFileGetDirectory, file),
            })
        }
    }
}

impl Value<'_> {
    /// Whether the symbol is in namespace `std`, or otherwise belongs to the C++ library.
    pub(crate) fn is_standard_cxx(self) -> bool {
        let Some(name) = self.name().strip_prefix("_Z") else { return self.name().starts_with("__cxa_") };
        let name = name.trim_start_matches(['Z', 'N', 'K', 'R', 'O']);
        ["St", "Sa", "Ss", "Si", "So", "Sd", "9__gnu_cxx", "10__cxxabiv1"].iter().any(|prefix| name.starts_with(prefix))
    }

    /// Whether a function is no part of the user's own code.
    #[doc(hidden)]
    pub fn is_from_library(self) -> bool {
        self.is_declaration() || self.location().map_or(self.is_standard_cxx(), |at| at.is_in_system_header())
    }

    /// As [`Value::location`], but what was inlined from a system header stands at its call.
    #[doc(hidden)]
    pub fn location_in_user_code(self) -> Option<Location> {
        let own = self.location()?;
        if !own.is_in_system_header() || self.block().is_none() {
            return Some(own);
        }
        // SAFETY: it is an instruction with a location, and each location that this was inlined at is null or alive.
        unsafe {
            let outwards = |&at: &LLVMMetadataRef| Some(LLVMDILocationGetInlinedAt(at)).filter(|at| !at.is_null());
            let calls = std::iter::successors(Some(LLVMInstructionGetDebugLoc(self.raw())), outwards);
            calls.filter_map(|at| Location::of(at)).find(|at| at.line != 0 && !at.is_in_system_header()).or(Some(own))
        }
    }
}
