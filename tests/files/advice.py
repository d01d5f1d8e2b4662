"""Following the advice in a message, as a user would."""

import json
import re
import shlex
from contextlib import ExitStack
from pathlib import Path

import numpy
import pandas
import scipy.io

from d2dcell_client.cli.flags import assignment


def advised_setting(message):
    """The key, without its table, and the value of the message's first `--set`."""
    flag = re.search(r"--set ('[^']*'|\S+?)[;,.]?(\s|$)", message)[1]
    name, value = assignment(shlex.split(flag)[0])
    return {name.partition(".")[2]: value}


def advised_frame(message, names=None, then=""):
    """The DataFrame that the message's Python gives. `then` starts another piece of its code."""
    loader, *others = re.findall(r"`([^`]+)`", message)
    if then:
        loader += next(code for code in others if code.startswith(then))
    with ExitStack() as files:
        modules = {"pandas": pandas, "numpy": numpy, "scipy": scipy, "json": json, "re": re}
        scope = {"NAMES": names, "open": lambda path: files.enter_context(Path(path).open())}
        return eval(loader, modules | scope)
