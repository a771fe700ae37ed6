"""Draws all figures of a finished study, and saves them. `brwtip figures` calls this."""

from brwtip.report.analysis.results import Results
from brwtip.report.drawing.style import own_style
from brwtip.storage.atomic import atomic_write
from brwtip.study.layout import Layout


def draw_figures(layout: Layout) -> None:
    """Save each of the study's figures as PNG and as PDF, and print the path of each PNG."""
    results = Results(layout)
    with own_style():
        for name, figure_spec in layout.figure_specs.items():
            figure = figure_spec.draw(results)
            # Lay the figure out once, and then remove its layout engine. As long as it has one,
            # even the engine "none", matplotlib draws it twice for each file.
            if engine := figure.get_layout_engine():
                engine.execute(figure)
            figure.set_layout_engine(None)
            for suffix in ("png", "pdf"):
                with atomic_write(layout.figure(name, suffix)) as draft:
                    figure.savefig(draft, format=suffix)
            print(layout.figure(name, "png"))
