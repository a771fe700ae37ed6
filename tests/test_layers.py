import re

from brwtip.source import PACKAGE

# Each may import only from those before it.
LAYERS = """errors arrays checked source signals jit progress watching estimators physics cost
measuring fkpp solver samplers store run datasets api study analysis figures report verify
benchmark cli"""


def test_imports_go_one_way():
    order = LAYERS.split()
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if not own.startswith("__"):
            used = re.findall(r"from brwtip(?:\.| import )(\w+)", path.read_text())
            assert set(used) <= set(order[: order.index(own) + 1]), path
