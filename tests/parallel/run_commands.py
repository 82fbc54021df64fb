"""Runs the pyqc commands of a JSON list in one launch, since starting the ranks takes longer than they do.

A rank above 0 that opens a file under the working folder fails.
"""

import json
import os
import sys

from pyqc.cli.main import main
from pyqc.parallel.launcher import launch


def forbid_files(event, arguments):
    if event == "open" and isinstance(arguments[0], str | os.PathLike):
        assert not os.path.abspath(arguments[0]).startswith(folder), f"opened {arguments[0]}"


folder, commands = sys.argv[1], json.loads(sys.argv[2])
os.chdir(folder)
if launch() and launch().rank:
    sys.addaudithook(forbid_files)
for command in commands:
    if status := main([*command.split(), "--json", "--quiet"]):
        sys.exit(status)
assert launch() or "mpi4py" not in sys.modules
