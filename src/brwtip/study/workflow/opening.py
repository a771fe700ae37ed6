"""The cluster and the studies that a run of Snakemake is about."""

from pathlib import Path
from typing import Any, NamedTuple

from snakemake.logging import logger

from brwtip.study.choosing import located, study_of_files, study_of_module
from brwtip.study.cluster import CLUSTER_FILE, Cluster, load_cluster
from brwtip.study.layout import Layout
from brwtip.study.own_files import notes_on
from brwtip.study.plan import open_study
from brwtip.study.reading import read_overrides
from brwtip.study.template import SNAKEFILE
from brwtip.support.errors import BrwtipError

_RULE_CHECK_FILE = Path("workflow/configs/published_rule.yaml")


class Opened(NamedTuple):
    cluster: Cluster
    main: Layout
    # The study of the target `published_rule`. A fault in it stops only a run that asks for it.
    rule_check: Layout | BrwtipError

    @property
    def studies(self) -> dict[str, Layout]:
        """The studies that the rules can make, by name."""
        layouts = (self.rule_check, self.main)
        return {each.study.study: each for each in layouts if isinstance(each, Layout)}


def _rule_check(cluster: Cluster, home: Path) -> Layout | BrwtipError:
    path = located(located(_RULE_CHECK_FILE, home), Path(SNAKEFILE).parent)
    try:
        return open_study(path, cluster)
    except BrwtipError as error:
        return error


def open_run(workflow: Any, config: dict[str, Any]) -> Opened:
    """Return the checked settings of a run. `config` is Snakemake's dictionary."""
    home = Path(workflow.basedir)
    cluster = load_cluster(located(CLUSTER_FILE, home).parents[1])
    if workflow.modifier.is_main_snakefile():
        # The files and words are read again, because in `config` 010 has become 8, and 16.000 16.
        settings = workflow.config_settings
        overrides = read_overrides(settings.config_args or ())
        main = study_of_files(settings.configfiles, overrides, cluster, home)
    else:
        main = study_of_module(config, cluster, home)
    for note in notes_on(main.own_files, main.study):
        logger.warning(f"note: {note}")
    return Opened(cluster, main, _rule_check(cluster, home))
