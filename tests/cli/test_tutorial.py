"""The tutorial, followed to the letter. It uses the default ports."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.files import ROOT


@pytest.mark.slow
def test_each_command_works_and_prints_what_the_page_shows(tmp_path):
    script, shown = ["set -e"], []
    page = (ROOT / "docs/tutorial.md").read_text()
    for before, language, block in re.findall(r"(.*?)```(\w*)\n(.*?)```", page, re.DOTALL):
        if name := re.search(r"Save this as `(.+?)`", before):
            script.append(f"cat > {name[1]} <<'END'\n{block}END")
        elif language == "sh":
            script.append(block)
        else:
            shown += block.splitlines()
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    (tmp_path / ".venv").symlink_to(Path(sys.prefix))
    output = tmp_path / "output"
    with output.open("w") as file:
        shell = subprocess.Popen(
            ["bash", "-c", "\n".join(script)], cwd=tmp_path, stdout=file, start_new_session=True
        )
    try:
        assert shell.wait(120) == 0
    finally:
        with suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
    assert len(shown) > 5
    assert [each for each in shown if each not in output.read_text().splitlines()] == []
