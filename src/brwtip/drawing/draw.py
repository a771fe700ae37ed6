"""Drawing a study's figures to files."""

import matplotlib

from brwtip.analysis.results import Results
from brwtip.drawing.style import RC
from brwtip.store.atomic import committed
from brwtip.study.layout import Layout


def draw_figures(layout: Layout) -> None:
    results = Results(layout)
    with matplotlib.rc_context(RC):
        for name, exhibit in layout.exhibits.items():
            figure = exhibit.draw(results)
            for kind in ("png", "pdf"):
                with committed(layout.figure(name, kind)) as draft:
                    figure.savefig(draft, format=kind)
                figure.set_layout_engine("none")  # the second file keeps the first one's layout
            print(layout.figure(name, "png"))
