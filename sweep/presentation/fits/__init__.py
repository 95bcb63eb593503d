"""A fit or a comparison as tables, with the notes that a reader needs beside them."""

from sweep.presentation.fits.compared import comparison_document, comparison_records
from sweep.presentation.fits.draws import draws_path, save_draws
from sweep.presentation.fits.single import fit_document
from sweep.presentation.fits.wording import Wording, names_in

__all__ = [
    "Wording",
    "comparison_document",
    "comparison_records",
    "draws_path",
    "fit_document",
    "names_in",
    "save_draws",
]
