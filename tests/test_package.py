"""The layout, the layers, and what importing does."""

import ast
import doctest
import graphlib
import importlib
import inspect
import os
import re
import shutil
import subprocess
import sys
import tomllib
from functools import cache
from pathlib import Path

import pytest
from support import ROOT

LAYERS = [
    *("core", "colorimetry", "loaders", "audit", "fitting"),
    *("uncertainty", "reports", "analyses", "service", "cli"),
]
SOURCES = sorted(path.relative_to(ROOT) for name in LAYERS for path in (ROOT / name).rglob("*.py"))
IMPORTS_BY_NAME = ("import_module", "resolve_name", "__import__")


def python(script, **options):
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_every_package_is_listed():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    folders = {".".join(["chromaudit", *path.parent.parts]) for path in SOURCES}
    as_data = {name for name in folders if name.startswith("chromaudit.analyses.")}
    assert set(settings["packages"]) == folders - as_data | {"chromaudit"}
    assert [path.name for path in ROOT.glob("*.py")] == ["__init__.py"]


def nodes_of(path):
    return ast.walk(ast.parse((ROOT / path).read_text(encoding="utf-8")))


def file_of(module):
    candidates = (Path(*module, "__init__.py"), Path(*module[:-1], f"{module[-1]}.py"))
    return next((path for path in candidates if path in SOURCES), None)


@cache
def imported_by(path):
    return list(_imports_of(path))


def _imports_of(path):
    """Every file that it runs by importing, inside a function or for type checking too."""
    package = path.parent.parts
    for node in nodes_of(path):
        if not isinstance(node, ast.ImportFrom) or node.level == 0:
            continue
        base = package[: len(package) - node.level + 1]
        if node.module:
            base += tuple(node.module.split("."))
        for alias in node.names:
            module = (*base, alias.name) if file_of((*base, alias.name)) else base
            yield file_of(module)
            # The packages on the way run too, but those that hold this file already have.
            outer = (module[:depth] for depth in range(1, len(module)))
            yield from (file_of(each) for each in outer if each != package[: len(each)])


def test_imports_point_downward():
    for path in SOURCES:
        layer = path.parts[0]
        for imported in (each.parts[0] for each in imported_by(path)):
            assert LAYERS.index(imported) <= LAYERS.index(layer), f"{path} imports {imported}"
            assert (layer, imported) != ("audit", "loaders"), f"{path} must read no files"


def test_no_files_import_each_other():
    graph = {str(path): {str(each) for each in imported_by(path)} for path in SOURCES}
    assert str(Path("reports/page.py")) in graph[str(Path("reports/folder.py"))]  # Lazily.
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        pytest.fail(f"An import cycle: {' -> '.join(reversed(error.args[1]))}")


def test_our_modules_are_imported_only_where_those_tests_can_see():
    """The only ways up are by name: to the plotting backend, and through the registry."""
    by_name = set()
    for path in SOURCES:
        for node in nodes_of(path):
            if isinstance(node, ast.ImportFrom) and node.level == 0:
                assert not node.module.startswith("chromaudit"), f"{path}: import relatively"
            if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(IMPORTS_BY_NAME):
                by_name.add(path.as_posix())
    assert by_name == {
        *("core/plotting.py", "core/analyses.py"),
        "core/lazy.py",  # Each package also imports those modules for type checkers, in sight.
        *("colorimetry/library.py", "colorimetry/user_formulas.py"),  # Others' modules.
    }


def test_only_the_command_line_spells_a_flag():
    """Anywhere else the reader may be in Python or on the page: call core.naming.option."""
    spelled = []
    for path in SOURCES:
        has_example = (path.parts[0], path.name) == ("analyses", "__init__.py")
        if path.parts[0] == "cli" or path == Path("core/naming.py") or has_example:
            continue
        nodes = list(nodes_of(path))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.Constant) and node not in docstrings:
                flags = re.findall(r"(?<![\w-])--[a-z][a-z-]+", str(node.value))
                spelled += [f"{path}:{node.lineno} {flag}" for flag in flags]
    assert not spelled, "\n".join(spelled)


def public_objects():
    for layer in LAYERS[:-3]:
        module = importlib.import_module(f"chromaudit.{layer}")
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isclass(value) or inspect.isroutine(value):
                yield f"{layer}.{name}", value


def lacking_in_help(value):
    text = inspect.cleandoc(value.__doc__ or "")
    if inspect.isclass(value) and issubclass(value, Exception):
        return [] if text else ["a docstring"]
    sections = set(re.findall(r"^(\w[\w ]*)\n-{3,}$", text, re.MULTILINE))
    lacking = [] if "Examples" in sections and ">>>" in text else ["an example"]
    if inspect.isclass(value):
        return lacking if sections & {"Parameters", "Attributes"} else [*lacking, "Attributes"]
    signature = inspect.signature(value)
    described = ", ".join(re.findall(r"^([\w, *]+?) :", text, re.MULTILINE)).split(", ")
    for name, parameter in signature.parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            lacking.append(f"real keywords for **{name}")
        elif name not in described:
            lacking.append(f"the parameter {name}")
    if signature.return_annotation is not None and not sections & {"Returns", "Yields"}:
        lacking.append("Returns")
    return lacking


def test_everything_public_has_numpy_style_help_with_an_example():
    lacking = {name: lacking_in_help(value) for name, value in public_objects()}
    lines = [f"{name} lacks {', '.join(parts)}" for name, parts in lacking.items() if parts]
    assert not lines, "\n".join(lines)


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", [path for path in SOURCES if ">>>" in (ROOT / path).read_text("utf-8")], ids=str
)
def test_docstring_examples(path, fresh_registries):
    module = importlib.import_module(".".join(["chromaudit", *path.with_suffix("").parts]))
    failed, tried = doctest.testmod(module)
    assert tried > failed == 0


def test_the_package_gives_its_version_and_loads_each_part_when_asked():
    printed = python(
        "import sys, chromaudit\n"
        "print(chromaudit.__version__, 'pandas' in sys.modules, 'fitting' in dir(chromaudit))\n"
        "print(len(chromaudit.loaders.load('leeds')), hasattr(chromaudit, 'fiting'))"
    )
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert printed.split() == [version, "False", "True", "307", "False"]


def test_messages_use_the_terms_of_the_field():
    """Stored values such as 'suspect' stay, so only text of several words is examined."""
    dialect = re.compile(
        r"\b(mend(s|ed)?|sound|doubt(s|ed|ful)?|suspects?|slips?|slid|strays?|uncheckable|laws?"
        r"|bears? out|(the|its|a) lead)\b(?![._(\[-]\w)",
        re.IGNORECASE,
    )
    found = []
    for path in SOURCES:
        nodes = list(nodes_of(path))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        texts = [str(k.value) for k in nodes if isinstance(k, ast.Constant) and k not in docstrings]
        found += [text for text in texts if " " in text and dialect.search(text)]
    assert found == ["standard in doubt"]  # A value of the column reason, in hold-back.csv.


def test_help_imports_no_numeric_library():
    loaded = python(
        "import sys; from chromaudit.cli.app import run\n"
        "assert run(['--help']) == 0\n"
        "print(*sys.modules)"
    )
    assert not {"numpy", "pandas", "numba", "scipy"} & set(loaded.split())


def test_an_audit_of_the_usual_size_needs_no_compiler():
    loaded = python(
        "import sys; from chromaudit.cli.app import run\n"
        "assert run(['audit', 'witt', '--no-report']) == 0\n"
        "print(*sys.modules)"
    )
    assert "chromaudit.audit.fuzzy.arrays" in loaded.split()
    assert "numba" not in loaded.split()


def test_numpys_print_options_survive_colour_science():
    printed = python(
        "import numpy as np; from chromaudit.colorimetry import colour_difference\n"
        "before = np.get_printoptions(); colour_difference([50, 0, 0], [51, 0, 0])\n"
        "print(before == np.get_printoptions())"
    )
    assert printed == "True\n"


@pytest.mark.slow
def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    # A file in each folder's place stops even root, whom permissions would not.
    for name in ("core", "colorimetry", "audit"):
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, tmp_path / "installed" / name, ignore=ignored)
    for blocked in ("installed/audit/fuzzy/__pycache__", "home"):
        (tmp_path / blocked).touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / "home"))
    printed = python(
        "import numpy as np; from installed.audit.fuzzy import kernels\n"
        "sums = np.ones((1, 4)); kernels.add_parts(np.zeros(1, np.uint64), sums, sums)\n"
        "print(sums[0, 0])",
        env=os.environ | homes,
    )
    assert printed == "2.0\n"
