//! The checkers for pointers that are used outside the life of their object, or that have none.

use super::paths::check;
use super::spec::CheckerSpec;
use crate::analyses::falcon;
use crate::findings::Rule;
use crate::request::Subject;
use pta_analyses::clients::paths;

pub const USE_AFTER_FREE: CheckerSpec = CheckerSpec {
    rule: Rule {
        name: "pta-use-after-free",
        description: "A heap block is read or written after it was freed.",
        help: "The allocator may already have given the block to other code, so the access can leak or corrupt its \
               data. Free the block after its last use, or clear the pointers that outlive it.",
        cwe: 416,
    },
    is_default: true,
    subject: Subject::None,
    shares: Some(falcon::NAME),
    parameters: &["dismissed"],
    check: |context, request| check("pta-use-after-free", &paths::USE_AFTER_FREE, context, request),
};

pub const DOUBLE_FREE: CheckerSpec = CheckerSpec {
    rule: Rule {
        name: "pta-double-free",
        description: "A heap block is freed twice.",
        help: "The second release corrupts the allocator's own data, or frees a block that other code now owns. Give \
               the block one owner, or set the pointer to null once it is freed.",
        cwe: 415,
    },
    check: |context, request| check("pta-double-free", &paths::DOUBLE_FREE, context, request),
    ..USE_AFTER_FREE
};

pub const NULL_DEREFERENCE: CheckerSpec = CheckerSpec {
    rule: Rule {
        name: "pta-null-dereference",
        description: "A null pointer is dereferenced.",
        help: "The access crashes the program, and lets the optimiser delete the tests around it. Test the pointer \
               first, or make sure that it is set on this path.",
        cwe: 476,
    },
    parameters: &["unchecked-malloc"],
    check: |context, request| {
        let checker =
            if request.has("unchecked-malloc") { &paths::ANY_NULL_DEREFERENCE } else { &paths::NULL_DEREFERENCE };
        check("pta-null-dereference", checker, context, request)
    },
    ..USE_AFTER_FREE
};

pub const LEAK: CheckerSpec = CheckerSpec {
    rule: Rule {
        name: "pta-leak",
        description: "The last pointer to a heap block is lost.",
        help: "Nothing can free the block any more, so a program that repeats this runs out of memory. Free it on \
               every path, also those for errors and exceptions, or give it an owner that does.",
        cwe: 401,
    },
    check: |context, request| check("pta-leak", &paths::LEAK, context, request),
    parameters: &[],
    ..USE_AFTER_FREE
};

pub const USE_AFTER_RETURN: CheckerSpec = CheckerSpec {
    rule: Rule {
        name: "pta-use-after-return",
        description: "A local variable is used after its function has returned.",
        help: "Later calls reuse its memory, so the access reads or corrupts their data. Return the value itself, let \
               the caller supply the memory, or allocate it on the heap.",
        cwe: 562,
    },
    check: |context, request| check("pta-use-after-return", &paths::USE_AFTER_RETURN, context, request),
    parameters: &[],
    ..USE_AFTER_FREE
};

pub const BAD_FREE: CheckerSpec = CheckerSpec {
    rule: Rule {
        name: "pta-bad-free",
        description: "A pointer is freed that the matching allocator did not return.",
        help: "It is not on the heap, is not the start of its block, or comes from another allocator, so freeing it \
               corrupts the heap. Pair malloc with free, new with delete and new[] with delete[], on the same pointer.",
        cwe: 763,
    },
    check: |context, request| check("pta-bad-free", &paths::BAD_FREE, context, request),
    parameters: &[],
    ..USE_AFTER_FREE
};
