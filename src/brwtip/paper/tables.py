"""The paper's tables, which go with any of its figures: its claims, its Table 1, and its fits."""

from collections import Counter
from typing import Any

from brwtip.paper.claims import judge_claims
from brwtip.paper.evidence import evidence_in
from brwtip.paper.fit_table import FIT_TABLE
from brwtip.paper.theory import PAPER_ALPHA
from brwtip.paper.verdicts import Verdict
from brwtip.report.analysis.notation import xmin_in
from brwtip.report.analysis.results import Results
from brwtip.storage.text_tables import Rows, latex_table, markdown_table
from brwtip.study.figure_specs import Statement, TableSpec

_TONES: dict[str, str] = {
    Verdict.CONSISTENT: "good",
    Verdict.DIFFERS: "bad",
    Verdict.INCONCLUSIVE: "open",
    Verdict.NOT_JUDGED: "quiet",
}
_TALLY = {
    Verdict.CONSISTENT: "agrees with {}",
    Verdict.DIFFERS: "differs from {}",
    Verdict.INCONCLUSIVE: "cannot settle {}",
    Verdict.NOT_JUDGED: "lacks the ensembles for {}",
}
_TEX_HEADINGS = {
    "T": "$T$",
    "Xmin": r"$X_{\min}$",
    "α": r"$\alpha$",
    "nominal distance": r"$\sqrt{-2\gamma_0 v'' T\ln\alpha}$",
    "true distance": r"$X_{\min}-m_T$",
}


def _claim_for_readers(line: dict[str, Any]) -> dict[str, str]:
    """What was found already names the ensemble."""
    return {name: text for name, text in line.items() if name != "ensemble"}


def _verdicts(claims: Rows) -> list[Statement]:
    statements = []
    for verdict in Verdict:
        if found := tuple(line["claim"] for line in claims if line["verdict"] == verdict):
            count = f"{len(found)} of the paper's {len(claims)} claims."
            listed = () if verdict == Verdict.NOT_JUDGED else found
            because = "" if listed else " The study lacks the ensembles that they are about."
            lead = f"{verdict.capitalize()}:"
            statements.append(Statement(lead, count + because, _TONES[verdict], listed))
    counts = Counter(line["verdict"] for line in claims)
    tally = [words.format(counts[verdict]) for verdict, words in _TALLY.items() if counts[verdict]]
    source = "the paper of Le, Mueller and Munier (arXiv:2003.04362)"
    text = f"Of {len(claims)} claims in {source}, this study {'; '.join(tally)}."
    paper = Statement("", text, is_headline=True)
    caveat = Statement("", "No verdict at a finite $T$ proves or refutes a limit.")
    return [paper, *statements, caveat]


def _table1(results: Results) -> Rows:
    """The paper prints the nominal distance for its α; the true one is from u = 1/2 to Xmin."""
    sheet = []
    for ensemble in evidence_in(results).conditioned:
        spec, alpha = ensemble.spec, ensemble.spec.alpha or PAPER_ALPHA
        sheet.append(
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
    return sheet


def _table1_for_readers(line: dict[str, Any]) -> dict[str, str]:
    return {
        "T": f"{line['T']:.12g}",
        "Xmin": xmin_in(line),
        "α": f"{line['alpha']:g} ({line['alpha_is']})",
        "nominal distance": f"{line['nominal_distance']:.2f}",
        "true distance": f"{line['distance']:.2f}",
    }


def _table1_as_latex(sheet: Rows) -> str:
    """With a column for each ensemble, as the paper has it."""
    lines = list(map(_table1_for_readers, sheet))
    return latex_table([[tex, *(line[n] for line in lines)] for n, tex in _TEX_HEADINGS.items()])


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
        findings=_verdicts,
        twins={"md": lambda sheet: markdown_table(list(map(_claim_for_readers, sheet)))},
    ),
    TableSpec(
        "table1",
        _table1,
        "Table 1",
        r"The nominal distance is $\sqrt{-2 \gamma_0 v″ T\, \ln \alpha}$, which the paper prints. "
        r"Where the study gives $X_{\min}$ itself, the paper's $\alpha$ is assumed. The true "
        r"distance is $X_{\min} - m_T$.",
        _table1_for_readers,
        twins={"tex": _table1_as_latex},
    ),
    FIT_TABLE,
)
