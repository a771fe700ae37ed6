"""The tables that a study gets with any of the paper's figures: claims, Table 1 and fits.

`study/plugins.py` reads `TABLES`. Each `TableSpec` says how to make the rows of a CSV file from a
study's results, and how the report shows those rows. The claims are judged in `claims.py`, and the
table of fits is defined in `fit_table.py`.
"""

from collections import Counter
from typing import Any

from brwtip.paper.claims import judge_claims
from brwtip.paper.evidence import evidence_in
from brwtip.paper.fit_table import FIT_TABLE
from brwtip.paper.theory import PAPER_ALPHA
from brwtip.paper.verdicts import Verdict
from brwtip.report.analysis.notation import xmin_cell
from brwtip.report.analysis.results import Results
from brwtip.storage.text_tables import Rows, latex_table, markdown_table
from brwtip.study.figure_specs import Statement, TableSpec

# The tone of a verdict decides its colour in the report.
_TONES: dict[str, str] = {
    Verdict.CONSISTENT: "good",
    Verdict.DIFFERS: "bad",
    Verdict.INCONCLUSIVE: "open",
    Verdict.NOT_JUDGED: "quiet",
}
# Each phrase follows "this study" in the report's headline, and takes a number of claims.
_HEADLINE_PHRASES = {
    Verdict.CONSISTENT: "agrees with {}",
    Verdict.DIFFERS: "differs from {}",
    Verdict.INCONCLUSIVE: "cannot settle {}",
    Verdict.NOT_JUDGED: "lacks the ensembles for {}",
}
# The keys are the headings of Table 1 in the report.
_TEX_HEADINGS = {
    "T": "$T$",
    "Xmin": r"$X_{\min}$",
    "α": r"$\alpha$",
    "nominal distance": r"$\sqrt{-2\gamma_0 v'' T\ln\alpha}$",
    "true distance": r"$X_{\min}-m_T$",
}


def _claim_for_readers(row: dict[str, Any]) -> dict[str, str]:
    """Return a claim's row without its ensemble, which the column "found" already names."""
    return {name: text for name, text in row.items() if name != "ensemble"}


def _summarise_verdicts(claims: Rows) -> list[Statement]:
    """Return what the report's opening says: a headline, the claims by verdict, and a caveat."""
    by_verdict = []
    for verdict in Verdict:
        statements = tuple(row["claim"] for row in claims if row["verdict"] == verdict)
        if not statements:
            continue
        text = f"{len(statements)} of the paper's {len(claims)} claims."
        listed = statements
        if verdict == Verdict.NOT_JUDGED:
            text += " The study lacks the ensembles that they are about."
            listed = ()
        by_verdict.append(Statement(f"{verdict.capitalize()}:", text, _TONES[verdict], listed))

    counts = Counter(row["verdict"] for row in claims)
    phrases = [
        phrase.format(counts[verdict])
        for verdict, phrase in _HEADLINE_PHRASES.items()
        if counts[verdict]
    ]
    source = "the paper of Le, Mueller and Munier (arXiv:2003.04362)"
    text = f"Of {len(claims)} claims in {source}, this study {'; '.join(phrases)}."
    headline = Statement("", text, is_headline=True)
    caveat = Statement("", "No verdict at a finite $T$ proves or refutes a limit.")
    return [headline, *by_verdict, caveat]


def _table1_rows(results: Results) -> Rows:
    """Return a row for each conditioned ensemble, which says how far Xmin is ahead of the front.

    The paper prints the nominal distance √(-2 γ0 v'' T ln α). The true distance runs from the
    front, where u = 1/2, to Xmin. Both are in model units. If the study gives no α, the paper's is
    assumed.
    """
    rows = []
    for ensemble in evidence_in(results).conditioned:
        spec = ensemble.spec
        alpha = spec.alpha or PAPER_ALPHA
        rows.append(
            {
                "T": spec.T,
                "xmin": ensemble.xmin,
                "nominal_distance": spec.model.scaling_distance(spec.T, alpha),
                "distance": ensemble.distance,
                "alpha": alpha,
                "alpha_is": "given" if spec.alpha else "assumed",
                "model": spec.model.kind,
                "held_at": spec.condition.held_at,
                "ensemble": ensemble.key,
            }
        )
    return rows


def _table1_for_readers(row: dict[str, Any]) -> dict[str, str]:
    """Return a row of table1.csv as the report shows it: the text of each cell, by heading."""
    return {
        "T": f"{row['T']:.12g}",
        "Xmin": xmin_cell(row),
        "α": f"{row['alpha']:g} ({row['alpha_is']})",
        "nominal distance": f"{row['nominal_distance']:.2f}",
        "true distance": f"{row['distance']:.2f}",
    }


def _table1_as_latex(rows: Rows) -> str:
    """Return Table 1 in LaTeX, with a column for each ensemble, as the paper has it."""
    columns = [_table1_for_readers(row) for row in rows]
    return latex_table(
        [[tex, *(column[heading] for column in columns)] for heading, tex in _TEX_HEADINGS.items()]
    )


TABLES = (
    TableSpec(
        "claims",
        lambda results: judge_claims(evidence_in(results)),
        "The paper's claims",
        "The windows and criteria are fixed in advance, and given in full in brwtip's "
        "docs/paper.md. “Found” is the spread over all of them, widened by three standard errors "
        "if it is sampled. A claim is inconclusive if the data are too few, or if the answer "
        r"depends on the range of $\Delta x$ or on $T$. Constants are judged only on the paper's "
        r"own ensembles. A verdict is about the $T$ and $\Delta x$ that its row names.",
        _claim_for_readers,
        is_prose=True,
        tones=_TONES,
        findings=_summarise_verdicts,
        other_formats={"md": lambda rows: markdown_table(list(map(_claim_for_readers, rows)))},
    ),
    TableSpec(
        "table1",
        _table1_rows,
        "Table 1",
        r"The nominal distance is $\sqrt{-2 \gamma_0 v″ T\, \ln \alpha}$, which the paper prints. "
        r"Where the study gives $X_{\min}$ itself, the paper's $\alpha$ is assumed. The true "
        r"distance is $X_{\min} - m_T$.",
        _table1_for_readers,
        other_formats={"tex": _table1_as_latex},
    ),
    FIT_TABLE,
)
