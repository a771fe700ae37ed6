"""Writing a study's tables."""

from brwtip.analysis.results import Results
from brwtip.store.atomic import write_text
from brwtip.store.sheets import write_csv
from brwtip.study.catalogue import all_exhibits
from brwtip.study.layout import Layout


def write_tables(layout: Layout) -> None:
    results, folder = Results(layout), layout.tables
    sheets = [(table, table.make(results)) for table in layout.tabulations]
    for name, exhibit in all_exhibits().items():
        for table in () if name in layout.exhibits else exhibit.tables:
            (folder / f"{table.name}.csv").unlink(missing_ok=True)  # of an earlier configuration
    for table, sheet in sheets:
        for suffix, as_text in table.twins.items():
            write_text(folder / f"{table.name}.{suffix}", as_text(sheet))
        write_csv(folder / f"{table.name}.csv", sheet)
