"""What importing the package costs, and what it tells a type checker."""

import ast
import doctest
import graphlib
import inspect
import subprocess
import sys
from importlib import metadata, resources

import pytest

import tecusum as tc
from tecusum import _native

NEWLY_IMPORTED = """
import sys, numpy.typing
before = set(sys.modules)
import tecusum
print(*set(sys.modules) - before)
"""


def test_import_loads_only_numpy_and_the_library_itself():
    loaded = subprocess.check_output([sys.executable, "-c", NEWLY_IMPORTED], text=True).split()
    outside = {name for name in loaded if name.partition(".")[0] not in sys.stdlib_module_names}
    assert {name for name in outside if not name.startswith("tecusum._")} == {"tecusum"}


def test_the_version_is_that_of_the_distribution():
    assert tc.__version__ == metadata.version("tecusum")


def declared(body):
    nodes = (node for node in body if isinstance(node, ast.ClassDef | ast.FunctionDef | ast.AnnAssign))
    return {node.target.id if isinstance(node, ast.AnnAssign) else node.name: node for node in nodes}


def without_dunders(names):
    return {name for name in names if not name.startswith("__")}


def assert_matches(body, real):
    stub = declared(body)
    assert without_dunders(stub) == without_dunders(vars(real)), real
    for name in without_dunders(stub):
        node, member = stub[name], getattr(real, name)
        if isinstance(node, ast.ClassDef):
            assert_matches(node.body, member)
        elif callable(member):
            arguments = [a.arg for a in node.args.posonlyargs + node.args.args + node.args.kwonlyargs]
            assert arguments == list(inspect.signature(member).parameters), member


def test_the_stub_has_the_names_and_arguments_of_the_extension():
    package = resources.files("tecusum")
    assert package.joinpath("py.typed").is_file()
    assert_matches(ast.parse(package.joinpath("_native.pyi").read_text()).body, _native)


def test_every_public_name_is_there_for_a_fresh_import():
    code = (
        "import tecusum; listed = dir(tecusum); from tecusum import *; print(Calibration.__module__, *listed)"
    )
    module, *listed = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert module == "tecusum"
    assert set(tc.__all__) <= set(listed)


def test_the_examples_of_public_classes_run():
    """pytest's own search misses them, since their `__module__` is the package."""
    runner = doctest.DocTestRunner()
    for name in tc.__all__:
        if isinstance(public := getattr(tc, name), type):
            assert public.__module__ == "tecusum"
            for example in doctest.DocTestFinder().find(public, name, module=False, globs={name: public}):
                runner.run(example)
    assert runner.tries > 20
    assert runner.failures == 0


def test_no_modules_import_each_other_even_lazily():
    grimp = pytest.importorskip("grimp")
    graph = grimp.build_graph("tecusum", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    for module, imported in imports.items():
        # grimp cannot see the extension, and takes an import of it for one of the package.
        details = graph.get_import_details(importer=module, imported="tecusum")
        if all("tecusum._native" in one["line_contents"] for one in details):
            imported.discard("tecusum")
    assert "tecusum.gateway.broker" in imports["tecusum.gateway.service"], "a lazy import went unseen"
    # These are imported by name.
    for importer, folder in (
        ("gateway.service", "gateway.sinks"),
        ("recordings.recording", "recordings.formats"),
    ):
        imports[f"tecusum.{importer}"] |= graph.find_children(f"tecusum.{folder}")
    graphlib.TopologicalSorter(imports).prepare()
