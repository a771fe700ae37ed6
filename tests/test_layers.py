import ast
import re
from graphlib import TopologicalSorter

from brwtip.source import PACKAGE

# Each may import only from those before it. So the engine, which ends at cli, never imports
# a figure or the paper.
LAYERS = """errors arrays checked source signals progress kernel_cache jit estimators physics cost
measuring fkpp solver samplers store run datasets api study slurm workflow analysis drawing report
verify benchmark cli gallery paper""".split()
# A model's files belong to the layers that they serve.
OF_A_MODEL = {
    "fkpp": "fkpp",
    "raw": "fkpp",
    "solver": "solver",
    "leap": "samplers",
    "step": "samplers",
}
SOURCES = {path.relative_to(PACKAGE): path.read_text() for path in PACKAGE.rglob("*.py")}


def layer_of(names):
    top = OF_A_MODEL.get(names[-1], "physics") if names[0] == "models" else names[0]
    return LAYERS.index(top)


def test_imports_go_one_way():
    for path, text in SOURCES.items():
        if not path.parts[0].startswith("__"):
            for module, name in re.findall(r"from brwtip([\w.]*) import \(?\s*(\w+)", text):
                names = [*module.split(".")[1:], name][:3]
                assert layer_of(names) <= layer_of(path.with_suffix("").parts), (path, module)


def test_the_study_has_no_circle_of_imports():
    texts = {path.stem: text for path, text in SOURCES.items() if path.parts[0] == "study"}
    del texts["template"]  # which holds the text of a Snakefile
    imports = {
        name: re.findall(r"(?m)^ *from brwtip\.study\.(\w+)", text) for name, text in texts.items()
    }
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("keys") < order.index("config") < order.index("exhibits")


def test_the_slurm_layer_has_no_circle_of_imports():
    texts = {path.stem: text for path, text in SOURCES.items() if path.parts[0] == "slurm"}
    imports = {name: re.findall(r"from brwtip\.slurm\.(\w+)", text) for name, text in texts.items()}
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("requesting") < order.index("watching") < order.index("extension")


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
