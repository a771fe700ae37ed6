# Which figures exist depends on the study, so each study gets its own copy of these rules.

from brwtip.analysis.summaries import sheet_files

for layout in STUDIES.values():
    suffix = "" if layout is MAIN else f"_{layout.study.study}"
    analysing = requests(lambda wildcards, layout=layout: plan.presentation_cost(layout))
    drawing = requests(lambda wildcards, layout=layout: plan.drawing_cost(layout))

    rule:
        name:
            f"settings{suffix}"
        output:
            layout.settings,
        localrule: True
        params:
            study=layout.study.study,
        run:
            STUDIES[params.study].write_settings()

    rule:
        name:
            f"analyse{suffix}"
        input:
            layout.data,
            settings=layout.settings,
        output:
            sheet_files(layout),
        params:
            brwtip=BRWTIP,
            log=str(layout.root / "logs/analyse"),
        resources:
            **analysing,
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
            brwtip=BRWTIP,
            log=str(layout.root / "logs/figures"),
        resources:
            **drawing,
        shell:
            logged("{params.brwtip} figures {input.settings:q}")

    rule:
        name:
            f"report{suffix}"
        input:
            layout.figures,
            sheet_files(layout),
            settings=layout.settings,
        output:
            layout.report,
        localrule: jobs.report_is_light(layout)
        params:
            brwtip=BRWTIP,
            log=log_folder,
        resources:
            **drawing,
        shell:
            logged("{params.brwtip} report {input.settings:q}")
