import ast
import re
from graphlib import TopologicalSorter

from brwtip.support.source import PACKAGE

# Each may import only from those before it. So the engine, which ends at cli, never imports
# a figure of the gallery, or the paper.
LAYERS = """support problem fkpp solver samplers storage estimates run api study study.slurm
study.workflow report verify benchmark cli report.gallery paper""".split()
# A model's files belong to the layers that they serve.
OF_A_MODEL = {
    "fkpp": "fkpp",
    "untilted": "fkpp",
    "solver": "solver",
    "leap": "samplers",
    "step": "samplers",
}
SOURCES = {path.relative_to(PACKAGE): path.read_text() for path in PACKAGE.rglob("*.py")}


def layer_of(names):
    if names[0] == "models":
        return LAYERS.index(OF_A_MODEL[names[2]])
    return LAYERS.index(inner if (inner := ".".join(names[:2])) in LAYERS else names[0])


def test_imports_go_one_way():
    for path, text in SOURCES.items():
        if not path.parts[0].startswith("__"):
            for module, name in re.findall(r"from brwtip([\w.]*) import \(?\s*(\w+)", text):
                names = [*module.split(".")[1:], name]
                assert layer_of(names) <= layer_of(path.with_suffix("").parts), (path, module)


def test_only_a_model_imports_its_own_kernels_by_name():
    for path, text in SOURCES.items():
        for model in re.findall(r"(?:from|import) brwtip\.models\b\.?(\w*)", text):
            assert path.parts[:2] == ("models", model), path


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions count too."""
    texts = {".".join(path.with_suffix("").parts): text for path, text in SOURCES.items()}
    imports = {name: set() for name in texts}
    for name, text in texts.items():
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.ImportFrom):
                module = node.module.removeprefix("brwtip").removeprefix(".")
                inner = (f"{module}.{alias.name}".lstrip(".") for alias in node.names)
                imports[name] |= {module, *inner} & texts.keys()
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("study.keys") < order.index("study.config") < order.index("cli.studies")
    assert order.index("study.slurm.requesting") < order.index("study.slurm.extension")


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
