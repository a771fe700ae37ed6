"""Drawing a study's figures to files."""

from brwtip.report.analysis.results import Results
from brwtip.report.drawing.style import own_style
from brwtip.storage.atomic import atomic_write
from brwtip.study.layout import Layout


def draw_figures(layout: Layout) -> None:
    results = Results(layout)
    with own_style():
        for name, figure_spec in layout.figure_specs.items():
            figure = figure_spec.draw(results)
            # Laid out once. With an engine, even "none", each file would be drawn twice.
            if engine := figure.get_layout_engine():
                engine.execute(figure)
            figure.set_layout_engine(None)
            for kind in ("png", "pdf"):
                with atomic_write(layout.figure(name, kind)) as draft:
                    figure.savefig(draft, format=kind)
            print(layout.figure(name, "png"))
