import json
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from serving import eventually, gone

from chromaudit.core.naming import command_line, quoted

AWKWARD = ["my file.csv", "Ann's", 'dv="a b"', "$HOME", "5%", "a,b", "Obs*", "", "é&ü"]


@pytest.mark.slow
@pytest.mark.skipif(psutil.cpu_count() < 2, reason="one core starts no workers")
def test_workers_end_with_a_parent_that_is_killed():
    script = (
        "import os, pathlib, time; from chromaudit.core.parallel import run_many\n"
        "def wait(_): pathlib.Path(f'worker-{os.getpid()}').touch(); time.sleep(600)\n"
        "run_many(wait, [1, 2], 'Waiting', 2, None, 'processes')"
    )
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL) as parent:
        eventually(lambda: len(list(Path().glob("worker-*"))) == 2)
        family = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()
        eventually(lambda: gone(family), seconds=60)


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
def test_a_quoted_command_reaches_the_program_unchanged():
    echo = [sys.executable, "-c", "import json, sys; print(json.dumps(sys.argv[1:]))"]
    printed = subprocess.check_output(["sh", "-c", command_line([*echo, *AWKWARD], "posix")])
    assert json.loads(printed) == AWKWARD


@pytest.mark.parametrize(
    ("word", "powershell", "cmd"),
    [
        (r"C:\data\a.csv", r"C:\data\a.csv", r"C:\data\a.csv"),
        ("kL,kC", "'kL,kC'", '"kL,kC"'),
        ("$a & b", "'$a & b'", '"$a & b"'),
        ("my data\\", "'my data\\'", '"my data\\\\"'),
        ("dv=5%,sign=2%", "'dv=5%,sign=2%'", '"dv=5"^%",sign=2"^%""'),
        ("", "''", '""'),
    ],
)
def test_quoting_for_windows(word, powershell, cmd):
    assert (quoted(word, "powershell"), quoted(word, "cmd")) == (powershell, cmd)
