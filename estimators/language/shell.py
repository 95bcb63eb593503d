"""Words in the commands that messages suggest, quoted for the shell into which they will be pasted."""

import os
import re
import shlex
import sys


def quoted(word: object) -> str:
    text = str(word)
    if sys.platform != "win32" or "MSYSTEM" in os.environ:  # Git Bash sets it
        return shlex.quote(text)
    if re.fullmatch(r"[\w\\/:.+-]+", text):
        return text
    # Double quotes serve both shells, but PowerShell expands $ and ` in them. Only cmd.exe sets PROMPT.
    if re.search("[$`“”„]", text) and "PROMPT" not in os.environ:
        return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", text) + "'"
    return '"' + re.sub(r"\\+$", r"\g<0>\g<0>", text).replace('"', '""') + '"'
