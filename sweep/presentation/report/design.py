"""A study's design in a paragraph, as a paper's section on methods would state it."""

import numpy as np

from sweep.presentation.plots.plans import with_matched_plans
from sweep.presentation.report.phrases import MOST_LISTED, joined
from sweep.presentation.tables.notation import as_printed
from sweep.quantities import counted
from sweep.results.naming import BLANK, Naming
from sweep.results.selection import Selection

_CURVES = {"cdf": "F(x)", "survival": "S(x)", "cumulative_hazard": "H(x)", "hazard": "h(x)", "pdf": "f(x)"}


def design_paragraph(selection: Selection) -> str:
    labelled, plans = with_matched_plans(selection)
    naming, reader = Naming(labelled, [], as_printed), selection.reader

    def labels(axis: str) -> list[str]:
        codes = np.unique(naming.codes(axis)) if axis in selection.axes else ()
        texts = dict.fromkeys(naming.text(axis, code) for code in codes if code != BLANK)
        return [
            "no censoring" if (axis, text) == ("censoring", "complete") else text
            for text in texts
            if text != "none"
        ]

    def clause(words: str, axis: str) -> str:
        """In `words`, {} takes the labels, and {were} ends a noun and adds its verb."""
        found = labels(axis)
        return words.format(joined(found), were="s were" if found[1:] else " was") if found else ""

    counts = reader.replications[selection.places("scenario")]
    least = f"{counts.min():,} to " * bool(counts.min() < counts.max())
    levels = np.unique(selection.levels[selection.is_interval])
    level = f", at {100 * levels[0]:g}%" if len(levels) == 1 else ""
    sizes = joined(labels("n")) + clause(" (by sample, {})", "sizes")
    sentences = [
        f"Samples were drawn from {joined(_models(naming))}.",
        f"They had {naming.name('n')} = {sizes}{clause(', under {}', 'censoring')}.",
        clause("The fitted model{were} {}.", "fit"),
        clause("Some models took {} as known.", "known"),
        clause("The target{were} {}", "target") + clause(", estimated by {}.", "method"),
        clause("Bayes estimates were under {} loss.", "loss"),
        clause("The prior{were} {}.", "prior"),
        clause("The interval{were} {}" + level + ".", "interval"),
        f"{f'Each of the {len(counts):,} scenarios' if len(counts) > 1 else 'The scenario'} had "
        f"{least}{counted(int(counts.max()), 'replication')}, from seed {reader.study['seed']}, "
        "and all estimators saw the same samples.",
    ]
    if any(len(frame) < len(selection.everything[name]) for name, frame in selection.frames.items()):
        sentences.append("This is a selected part of the study.")
    return " ".join(filter(None, [*sentences, *[*naming.take_key(), *plans.values()][: 2 * MOST_LISTED]]))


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
