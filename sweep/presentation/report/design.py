"""A study's design in a paragraph, as a paper's section on methods would state it."""

import numpy as np

from sweep.presentation.report.phrases import MOST_LISTED, joined
from sweep.presentation.tables.notation import as_printed
from sweep.quantities import counted
from sweep.results.naming import BLANK, Naming
from sweep.results.selection import Selection

_CURVES = {"cdf": "F(x)", "survival": "S(x)", "cumulative_hazard": "H(x)", "hazard": "h(x)", "pdf": "f(x)"}


def design_paragraph(selection: Selection) -> str:
    naming, reader = Naming(selection, [], as_printed), selection.reader

    def listed(axis: str) -> str:
        codes = np.unique(naming.codes(axis)) if axis in selection.axes else ()
        texts = (naming.text(axis, code) for code in codes if code != BLANK)
        return joined([text for text in dict.fromkeys(texts) if text != "none"])

    def clause(words: str, axis: str) -> str:
        return words.format(text) if (text := listed(axis)) else ""

    counts = reader.replications[selection.places("scenario")]
    replications = " to ".join(f"{count:,}" for count in sorted({counts.min(), counts.max()}))
    levels = [f"{100 * level:g}%" for level in np.unique(selection.levels[selection.is_interval])]
    schemes = (
        "were complete" if listed("censoring") == "complete" else clause("were taken under {}", "censoring")
    )
    sizes = listed("n") + clause(" (by sample, {})", "sizes")
    scenarios = len(counts)
    sentences = [
        f"Samples were drawn from {joined(_models(naming))}.",
        f"They had {naming.name('n')} = {sizes}{f', and {schemes}' * bool(schemes)}.",
        clause("The models fitted were {}.", "fit"),
        clause("Some models took {} as known.", "known"),
        f"The targets were {listed('target')}, estimated by {listed('method')}.",
        clause("Bayes estimates were under {} loss.", "loss"),
        clause("The priors were {}.", "prior"),
        clause(f"The intervals were {{}}{f', at {levels[0]}' if len(levels) == 1 else ''}.", "interval"),
        f"{'Each of the' if scenarios > 1 else 'The'} {counted(scenarios, 'scenario')} had {replications} "
        f"replications, from seed {reader.study['seed']}, and all estimators saw the same samples.",
    ]
    if any(len(frame) < len(selection.everything[name]) for name, frame in selection.frames.items()):
        sentences.append("This is a selected part of the study.")
    return " ".join(filter(None, [*sentences, *naming.take_key()[: 2 * MOST_LISTED]]))


def _models(naming: Naming) -> list[str]:
    """Each distribution, with a formula of the user's own, and its true values."""
    families, values = naming.codes("distribution")[:-1], naming.codes("parameters")[:-1]
    found = []
    for code in np.unique(families):
        declared = naming.selection.reader.definitions.get(
            f"distribution {naming.value('distribution', code)}"
        )
        declared = declared if isinstance(declared, dict) else {}
        formulas = [f"{sign} = {declared[key]}" for key, sign in _CURVES.items() if key in declared]
        for kind in ("samples", "causes"):
            formulas += [f"{kind[:-1]} {name}: {text}" for name, text in declared.get(kind, {}).items()]
        points = joined(
            [
                f"({naming.text('parameters', each, full=True)})"
                for each in np.unique(values[families == code])
            ]
        )
        defined = f" [{'; '.join(formulas)}]" * bool(formulas)
        found.append(f"{naming.text('distribution', code)}{defined} at {points}")
    return found
