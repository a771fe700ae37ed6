import ast
import re
from collections import defaultdict

from brwtip.source import PACKAGE

# Each may import only from those before it. So the engine, which ends at cli, never imports
# a figure or the paper.
LAYERS = """errors arrays checked source signals kernel_cache jit progress watching estimators
physics cost measuring fkpp solver samplers store run datasets api study analysis drawing report
verify benchmark cli gallery paper"""
SOURCES = {path.relative_to(PACKAGE): path.read_text() for path in PACKAGE.rglob("*.py")}


def test_imports_go_one_way():
    order = LAYERS.split()
    for path, text in SOURCES.items():
        own = path.parts[0].removesuffix(".py")
        if not own.startswith("__"):
            used = re.findall(r"from brwtip(?:\.| import )(\w+)", text)
            assert set(used) <= set(order[: order.index(own) + 1]), path


def test_a_type_has_its_name_to_itself():
    places = defaultdict(list)
    for path, text in SOURCES.items():
        for name in re.findall(r"^(?:class )?([A-Z][a-z]\w+)(?: = |[(:])", text, re.M):
            places[name].append(str(path))
    assert len(places) > 100
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}


def test_every_kernel_says_what_it_computes():
    kernels = [
        node
        for path, text in SOURCES.items()
        for node in ast.walk(ast.parse(text))
        if path.parts[0] != "benchmark"
        and {"kernel", "hot"} & set(map(ast.unparse, getattr(node, "decorator_list", ())))
    ]
    assert kernels
    assert [node.name for node in kernels if not ast.get_docstring(node)] == []
