"""Run by `scripts/test lit`, in an empty folder and with LLVM's programs on the path."""

import ast
import gc
import inspect
import json
import pickle
import subprocess
import sys
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx
import pta
from pta import _native

SHOP = Path(__file__).resolve().with_name("shop.c")
LINES = {text.rpartition("// ")[2]: number for number, text in enumerate(SHOP.read_text().splitlines(), 1)}
BITCODE = Path("shop.bc")


def at(word: str) -> str:
    return f"shop.c:{LINES[word]}"


def lines(accesses: pta.Accesses) -> set[int]:
    return {access.location.line for access in accesses if access.location}


def write(name: str, text: str) -> Path:
    Path(name).write_text(text)
    return Path(name)


def setUpModule() -> None:
    subprocess.run(["clang", "-g", "-c", "-emit-llvm", SHOP, "-o", BITCODE], check=True)


class Questions(unittest.TestCase):
    result: pta.Result

    @classmethod
    def setUpClass(cls) -> None:
        cls.result = pta.analyse(BITCODE, whole_program=True)

    def test_calls(self) -> None:
        (call,) = self.result.calls(at("apply"))
        self.assertEqual((call.caller.name, call.kind, call.outside), ("apply", "indirect", False))
        self.assertEqual({callee.name for callee in call.callees}, {"add", "clear"})
        self.assertTrue(str(call.location).endswith(at("apply") + ":3"))
        self.assertEqual([call.kind for call in self.result.calls(function="main", indirect=True)], ["callback"])
        self.assertEqual(self.result.callers("add"), [self.result.function("apply")])
        self.assertIn(self.result.function("compare"), self.result.callees("main"))

    def test_call_graph(self) -> None:
        graph = self.result.call_graph()
        self.assertEqual(networkx.ancestors(graph, "clear"), {"apply", "main"})
        self.assertEqual(graph.edges["apply", "add"]["calls"], self.result.calls(at("apply")))

    def test_points_to(self) -> None:
        self.assertEqual(str(self.result.points_to("chosen", at("chosen"))), "{total}")
        self.assertEqual(str(self.result.points_to("to", function="add")), "{total}")
        (target,) = self.result.points_to("slot")
        self.assertEqual((target.object.name, target.object.kind, target.offset), ("main::pair", "stack", 8))
        self.assertTrue(self.result.points_to("pooled").unknown)
        self.assertIn("slot", [pointer.name for pointer in self.result.pointers(at("other"))])

    def test_aliases(self) -> None:
        chosen, other, to = (self.result.points_to(name) for name in ("chosen", "other", "to"))
        self.assertTrue(self.result.may_alias(chosen, to))
        self.assertFalse(self.result.may_alias(chosen, other))
        pair, slot = self.result.points_to("&pair"), self.result.points_to("slot")
        self.assertEqual([self.result.may_alias(pair, slot, size) for size in (8, 9)], [False, True])
        with self.assertRaisesRegex(pta.Error, "another result"):
            pta.analyse(BITCODE).may_alias(chosen, to)

    def test_readers_and_writers(self) -> None:
        self.assertEqual(lines(self.result.writers("total")), {LINES["add"], LINES["clear"]})
        self.assertEqual(lines(self.result.readers("total")), {LINES["add"], LINES["peek"]})
        self.assertFalse(self.result.writers("total").outside)
        self.assertEqual(lines(self.result.writers("main::seed")), {LINES["seed"]})
        self.assertIn(LINES["free"], lines(self.result.writers(f"calloc@{at('block')}")))

    def test_explanations_and_slices(self) -> None:
        self.assertIn("the address of clear is taken", self.result.explain(at("apply"), object="clear"))
        sliced = {location.line for location in self.result.slice(at("result"))}
        self.assertIn(LINES["seed"], sliced)
        self.assertNotIn(LINES["slot"], sliced)

    def test_findings(self) -> None:
        (finding,) = self.result.findings("use-after-free", "pta-double-free")
        assert finding.location
        self.assertEqual((finding.checker, finding.location.line), ("pta-use-after-free", LINES["use"]))
        self.assertIn(LINES["free"], [step.location.line for step in finding.path if step.location])
        self.assertIn(finding, self.result.findings())

    def test_mistakes_name_the_choices(self) -> None:
        with self.assertRaisesRegex(pta.Error, "the nearest are chosen"):
            self.result.points_to("chosn")
        with self.assertRaisesRegex(pta.Error, "the nearest lines"):
            self.result.pointers("shop.c:2")
        with self.assertRaisesRegex(pta.Error, "the nearest are total"):
            self.result.readers("totl")
        with self.assertRaisesRegex(pta.Error, "the nearest are apply"):
            self.result.callers("aply")
        with self.assertRaisesRegex(pta.Error, "choose from uninit"):
            self.result.findings("lek")
        with self.assertRaisesRegex(pta.Error, "FILE:LINE"):
            self.result.slice("shop.c")


class Options(unittest.TestCase):
    def test_defaults(self) -> None:
        result = pta.analyse(BITCODE)
        self.assertEqual(result.stats()["analysis"], "combined")
        self.assertEqual(len(result.stats()["assumptions"]), 4)
        self.assertTrue(result.writers("total").outside)

    def test_analysis_assumptions_and_models(self) -> None:
        table = 'format = 1\n[[function]]\nnames = ["pool_get"]\nsignature = "ptr(int)"\neffects = ["return new"]\n'
        result = pta.analyse(BITCODE, analysis="teadsa", assume=[], models=write("pool.toml", table))
        self.assertEqual((result.stats()["analysis"], result.stats()["assumptions"]), ("teadsa", []))
        self.assertEqual([target.object.kind for target in result.points_to("pooled")], ["heap"])

    def test_a_fallback_warns_and_still_names_the_callees(self) -> None:
        with self.assertWarnsRegex(pta.AnalysisWarning, "raise budget"):
            result = pta.analyse(BITCODE, analysis="andersen", assume="none", budget=0)
        (call,) = result.calls(at("apply"))
        self.assertTrue(call.outside)
        self.assertLessEqual({"add", "clear"}, {callee.name for callee in call.callees})

    def test_a_build_folder_with_two_programs(self) -> None:
        files = [write(f"{name}.c", f"void {name}(void); int main(void) {{ CALL({name}); }}") for name in "ab"]
        entries = [{"directory": ".", "file": str(file), "arguments": ["cc", "-c", str(file)]} for file in files]
        write("compile_commands.json", json.dumps(entries))
        with self.assertRaisesRegex(pta.Error, "choose one with program=... from a.c, b.c"):
            pta.analyse(".")
        result = pta.analyse(".", program="b.c", flags=["-DCALL(f)=f()"])
        self.assertEqual([callee.name for callee in result.callees("main")], ["b"])

    def test_bad_options(self) -> None:
        with self.assertRaisesRegex(pta.Error, "unknown analysis 'falcon'; choose from andersen"):
            pta.analyse(BITCODE, analysis="falcon")
        with self.assertRaisesRegex(pta.Error, "unknown option 'budgte'; choose from .*budget"):
            pta.analyse(BITCODE, budgte=1)
        with self.assertRaisesRegex(pta.Error, "models: cannot read 'absent.toml'"):
            pta.analyse(BITCODE, models="absent.toml")


class BadInput(unittest.TestCase):
    def test_missing_file(self) -> None:
        with self.assertRaises(FileNotFoundError):
            pta.analyse("absent.bc")

    def test_truncated_file(self) -> None:
        whole = BITCODE.read_bytes()
        for length in (0, 4, 100, len(whole) // 8 * 4, len(whole) - 4):
            Path("cut.bc").write_bytes(whole[:length])
            with self.subTest(length), self.assertRaisesRegex(pta.Error, r"cut\.bc: .*(empty|truncated)"):
                pta.analyse("cut.bc")

    def test_invalid_module_with_debug_information(self) -> None:
        text = "define void @f() {\n%a = add i32 %a, 1\nret void\n}\n"
        text += '!llvm.module.flags = !{!0}\n!0 = !{i32 2, !"Debug Info Version", i32 3}\n'
        with self.assertRaisesRegex(pta.Error, "may reference their own value"):
            pta.analyse(write("invalid.ll", text))

    def test_source_that_does_not_compile(self) -> None:
        with self.assertRaisesRegex(pta.Error, "broken.c: it does not compile"):
            pta.analyse(write("broken.c", "int main( {"))


class Ownership(unittest.TestCase):
    def test_answers_outlive_their_result(self) -> None:
        result = pta.analyse(BITCODE, whole_program=True)
        answers = (result.calls(), result.pointers(), result.writers("total"))
        saved = pickle.dumps(answers)
        del result
        gc.collect()
        self.assertEqual(pickle.loads(saved), answers)

    def test_threads_share_a_result(self) -> None:
        with ThreadPoolExecutor(4) as pool:
            result = pool.submit(pta.analyse, BITCODE, whole_program=True).result()
            self.assertEqual({str(it) for it in pool.map(result.points_to, ["chosen"] * 50)}, {"{total}"})

    def test_the_interpreter_goes_on_meanwhile(self) -> None:
        # The analysis reads a pipe, and so can end only if this thread runs while it waits.
        script = """
import faulthandler, os, pta, threading
faulthandler.dump_traceback_later(120, exit=True)
os.mkfifo("pipe.bc")
thread = threading.Thread(target=lambda: print(pta.analyse("pipe.bc").function("peek")))
thread.start()
with open("pipe.bc", "wb") as pipe, open("shop.bc", "rb") as file:
    pipe.write(file.read())
"""
        printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
        self.assertEqual(printed, "peek\n")


class Stub(unittest.TestCase):
    def test_it_has_the_native_methods_with_their_parameters(self) -> None:
        stub = ast.parse(Path(pta.__file__).with_name("_native.pyi").read_text())
        methods = [node for node in ast.walk(stub) if isinstance(node, ast.FunctionDef) and node.name != "__new__"]
        declared = {method.name: [argument.arg for argument in method.args.args] for method in methods}
        members = inspect.getmembers(_native.Analysed, inspect.ismethoddescriptor)
        actual = {name: list(inspect.signature(it).parameters) for name, it in members if not name.startswith("_")}
        self.assertEqual(declared, actual)


if __name__ == "__main__":
    unittest.main()
