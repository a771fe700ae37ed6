# Which figures exist depends on the study, so each study gets its own copy of these rules.

import os

from brwtip.report.analysis.summaries import table_files

for layout in STUDIES.values():
    suffix = "" if layout is MAIN else f"_{layout.study.study}"
    task_of = {
        kind: lambda wildcards, task=task: task
        for kind, task in study_tasks.presentation(layout).items()
    }

    rule:
        name:
            f"settings{suffix}"
        output:
            layout.settings,
        localrule: True
        params:
            # A function, so that braces are no wildcards; and UTF-8 in any locale.
            text=lambda wildcards, layout=layout: os.fsdecode(layout.settings_text.encode()),
            root=str(layout.root),
        shell:
            # `run:` would start another Snakemake. Old settings go: a return to them must redo the analysis.
            "rm -f {params.root:q}/settings-*.json; printf %s {params.text:q} > {output:q}"

    rule:
        name:
            f"analyse{suffix}"
        input:
            layout.data,
            settings=layout.settings,
        output:
            table_files(layout),
        params:
            task=task_of["analyse"],
            brwtip=BRWTIP,
            log=str(layout.root / "logs/analyse"),
        resources:
            **requests(task_of["analyse"]),
        shell:
            logged("{params.brwtip} analyse {input.settings:q}")

    rule:
        name:
            f"figures{suffix}"
        input:
            layout.data,
            settings=layout.settings,
        output:
            layout.figures,
        params:
            task=task_of["figures"],
            brwtip=BRWTIP,
            log=str(layout.root / "logs/figures"),
        resources:
            **requests(task_of["figures"]),
        shell:
            logged("{params.brwtip} figures {input.settings:q}")

    rule:
        name:
            f"report{suffix}"
        input:
            layout.figures,
            table_files(layout),
            settings=layout.settings,
        output:
            layout.report,
        localrule: jobs.report_is_light(layout)
        params:
            task=task_of["report"],
            brwtip=BRWTIP,
            log=log_folder,
        resources:
            **requests(task_of["report"]),
        shell:
            logged("{params.brwtip} report {input.settings:q}")
