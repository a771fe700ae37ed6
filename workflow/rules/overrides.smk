# Reads `--config` again from the words that were typed, before the study is opened.

import sys

from brwtip.support.errors import BrwtipError
from brwtip.study.reading import read_overrides

if sum(word.split("=")[0] in ("--config", "-C") for word in sys.argv) > 1:
    sys.exit("error: Snakemake keeps only the last --config; write `--config a=1 b=2`")
try:
    workflow.config_settings.config = read_overrides(workflow.config_settings.config_args or ())
except BrwtipError as error:
    sys.exit(f"error: {error}")
