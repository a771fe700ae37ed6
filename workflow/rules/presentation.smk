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
            logged("{params.brwtip} analyse {input.settings:q} --only brwtip")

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
            logged("{params.brwtip} figures {input.settings:q} --only brwtip")

    # Each of the user's files has a rule, so that an edit or an error concerns no other file.
    for own in layout.own_files:

        rule:
            name:
                f"own_{own.label}{suffix}"
            input:
                layout.data,
                table_files(layout),
                lambda wildcards, own=own: list(map(str, own.sources)),
                settings=layout.settings,
            output:
                own.products,
                stamp=own.stamp,
            params:
                task=lambda wildcards, task=study_tasks.own_file(layout): task,
                brwtip=BRWTIP,
                verb=own.verb,
                label=own.label,
                log=str(layout.root / "logs/own" / own.label),
            resources:
                **requests(lambda wildcards, task=study_tasks.own_file(layout): task),
            shell:
                # The verb writes another stamp than the planned one if it reads further files.
                logged("{params.brwtip} {params.verb} {input.settings:q} --only {params.label}", results=True)
                + " && touch {output.stamp:q}"

    rule:
        name:
            f"report{suffix}"
        input:
            layout.figures,
            layout.own_outputs,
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
