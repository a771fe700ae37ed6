"""The plugin of `snakemake --logger brwtip`. Snakemake finds it by this package's name."""

from brwtip.study.workflow.console import Display as LogHandler

__all__ = ["LogHandler"]
