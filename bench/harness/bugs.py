"""The bugs that bench/falcon plants. In each, the free and the later use or free stand in different functions."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Bug:
    """The first `old` in `file` becomes `new`. A finding counts if it, or one of its notes, is on a changed line."""

    program: str
    file: str
    checker: str
    what: str
    old: str
    new: str


BUGS = [
    Bug(
        "bzip2",
        "bzlib.c",
        "use-after-free",
        "the handle is freed before its stream is ended",
        "   BZ2_bzCompressEnd ( &(bzf->strm) );\n   free ( bzf );",
        "   free ( bzf );\n   BZ2_bzCompressEnd ( &(bzf->strm) );",
    ),
    Bug(
        "bzip2",
        "bzip2.c",
        "use-after-free",
        "a file is asked for its unused bytes after it was closed",
        "      BZ2_bzReadGetUnused ( &bzerr, bzf, &unusedTmpV, &nUnused );",
        "      BZ2_bzReadClose ( &bzerr, bzf ); BZ2_bzReadGetUnused ( &bzerr, bzf, &unusedTmpV, &nUnused );",
    ),
    Bug(
        "less",
        "ifile.c",
        "use-after-free",
        "the old name is copied after it was freed",
        "p->h_filename = save(filename);\n\t\t\t}",
        "p->h_filename = save(p->h_filename);\n\t\t\t}",
    ),
    Bug(
        "less",
        "edit.c",
        "use-after-free",
        "a name goes into the history after it was freed",
        "cmd_addhist(ml_examine, qfilename, 1);\n\t\t\tfree(qfilename);",
        "free(qfilename);\n\t\t\tcmd_addhist(ml_examine, qfilename, 1);",
    ),
    Bug(
        "grep",
        "src/dfasearch.c",
        "double-free",
        "one branch frees what the common exit frees too",
        "      kwsincr (dc->kwset, dm->must, strlen (dm->must));",
        "      kwsincr (dc->kwset, dm->must, strlen (dm->must)); free (dm);",
    ),
    Bug(
        "grep",
        "src/dfasearch.c",
        "use-after-free",
        "a keyword is freed before it is added",
        "      kwsincr (dc->kwset, must, new_len);\n      free (must);",
        "      free (must);\n      kwsincr (dc->kwset, must, new_len);",
    ),
    Bug(
        "make",
        "src/variable.c",
        "use-after-free",
        "a variable is freed before its members",
        "          free_variable_name_and_value (v);\n          free (v);",
        "          free (v);\n          free_variable_name_and_value (v);",
    ),
    Bug(
        "make",
        "src/rule.c",
        "double-free",
        "a rejected rule's array is freed again with the rule",
        "freerule (rule, (struct rule *) 0);",
        "free (rule->lens); freerule (rule, (struct rule *) 0);",
    ),
    Bug(
        "make",
        "src/rule.c",
        "use-after-free",
        "the replaced rule is read after it was removed",
        "freerule (r, lastrule);",
        "freerule (r, lastrule); rule->in_use = r->in_use;",
    ),
    Bug(
        "lua",
        "src/lstate.c",
        "use-after-free",
        "a thread is freed, through the allocator's pointer, before its stack",
        "  freestack(L1);\n  luaM_free(L, l);",
        "  luaM_free(L, l);\n  freestack(L1);",
    ),
    Bug(
        "ninja",
        "src/build.cc",
        "use-after-free",
        "a subprocess is asked for its status after it was deleted",
        "  delete subproc;",
        "  delete subproc; result->status = subproc->Finish();",
    ),
    Bug(
        "tar",
        "src/names.c",
        "use-after-free",
        "a name is freed before it is unlinked",
        "      remname (head);\n      free_name (head);",
        "      free_name (head);\n      remname (head);",
    ),
    Bug(
        "tar",
        "src/names.c",
        "use-after-free",
        "a global buffer is freed and not made anew",
        "\t  free_name (buffer);\n\t  buffer = make_name (ep->v.name);",
        "\t  free_name (buffer); /* kept */\n\t  if (!buffer) buffer = make_name (ep->v.name);",
    ),
    Bug(
        "tar",
        "src/incremen.c",
        "double-free",
        "a buffer is freed after its destructor did that",
        "  namebuf_free (nbuf);",
        "  namebuf_free (nbuf); free (nbuf);",
    ),
    Bug(
        "bison",
        "src/state.c",
        "use-after-free",
        "the probe is freed before a lookup that hashes it through a pointer",
        "  state *entry = hash_lookup (state_table, probe);\n  free (probe);",
        "  free (probe);\n  state *entry = hash_lookup (state_table, probe);",
    ),
    Bug(
        "bison",
        "src/state.c",
        "use-after-free",
        "an element of a global array is read after it was freed",
        "          old_to_new[i] = nstates;",
        "          old_to_new[states[i]->number] = nstates;",
    ),
    Bug(
        "bison",
        "src/symlist.c",
        "double-free",
        "a member is freed by its destructor and again by hand",
        "        free (list->content.sem_type);",
        "        free (list->named_ref);",
    ),
    Bug(
        "tmux",
        "format.c",
        "use-after-free",
        "a tree is freed before it is expanded",
        "\tft = format_create_defaults(item, c, s, wl, wp);\n\texpanded = format_expand(ft, fmt);\n\tformat_free(ft);",
        "\tft = format_create_defaults(item, c, s, wl, wp);\n\tformat_free(ft);\n\texpanded = format_expand(ft, fmt);",
    ),
    Bug(
        "tmux",
        "cmd-new-window.c",
        "double-free",
        "an error path frees the environment twice",
        "\t\tfree(cause);",
        "\t\tfree(cause); environ_free(sc.environ);",
    ),
    Bug(
        "tmux",
        "paste.c",
        "use-after-free",
        "the replaced buffer is read after it was freed",
        "\t\tpaste_free(old);",
        "\t\t{ paste_free(old); pb->order = old->order; }",
    ),
]
