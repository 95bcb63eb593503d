"""Fingerprints of users' code. Stores keep them, so the same code must give the same one in every release."""

import ast
import hashlib
import inspect
import textwrap
from collections.abc import Callable


def fingerprint(defined: Callable[..., object]) -> str:
    """Of what a function or a class does, not of where it stands or of its comments."""
    try:
        text = ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(defined))))
    except (OSError, TypeError, SyntaxError):
        if isinstance(defined, type):
            members = (getattr(each, "fget", each) for each in vars(defined).values())
            text = "".join(_compiled(each) for each in members if inspect.isfunction(each))
        else:
            text = _compiled(defined)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _compiled(function: Callable[..., object]) -> str:
    code = getattr(function, "__code__", None)
    constants = code and [each for each in code.co_consts if not inspect.iscode(each)]
    return repr((code.co_code, code.co_names, constants) if code else type(function))
