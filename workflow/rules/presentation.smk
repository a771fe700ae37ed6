# Which figures exist depends on the study, so each study gets its own copy of these rules.

for layout in STUDIES.values():
    suffix = "" if layout is MAIN else f"_{layout.study.study}"
    presenting = requests(lambda wildcards, layout=layout: plan.presentation_cost(layout))

    rule:
        name:
            "settings" + suffix
        output:
            layout.settings,
        localrule: True
        params:
            study=layout.study.study,
        run:
            # Going back to earlier settings must redo the analysis too.
            for old in Path(output[0]).parent.glob("settings-*.json"):
                old.unlink()
            Path(output[0]).write_text(STUDIES[params.study].settings_text, encoding="utf-8")

    rule:
        name:
            "analyse" + suffix
        input:
            layout.data,
            settings=layout.settings,
        output:
            layout.sheets,
        params:
            log=str(layout.root / "logs/analyse"),
        resources:
            **presenting,
        shell:
            "{BRWTIP} analyse {input.settings:q} " + LOGGED

    rule:
        name:
            "figures" + suffix
        input:
            layout.data,
            layout.tables / "fits.csv",
            settings=layout.settings,
        output:
            layout.figures,
        params:
            log=str(layout.root / "logs/figures"),
        resources:
            **presenting,
        shell:
            "{BRWTIP} figures {input.settings:q} " + LOGGED

    rule:
        name:
            "report" + suffix
        input:
            layout.figures,
            layout.tables / "fits.csv",
            settings=layout.settings,
        output:
            layout.report,
        localrule: jobs.report_is_light(layout)
        params:
            log=log_folder,
        resources:
            **presenting,
        shell:
            "{BRWTIP} report {input.settings:q} " + LOGGED
