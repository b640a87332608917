"""`ars demo` from an installed copy, with the checkout out of reach."""

import subprocess
import sys

import pytest

from tests.support.files import ROOT

pytestmark = pytest.mark.slow


def demo_after_installing(requirement, folder):
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    subprocess.run([folder / "venv/bin/pip", "install", "--quiet", requirement], check=True)
    ars = folder / "venv/bin/ars"
    files = subprocess.check_output([ars, "example", "loops"], cwd=folder, text=True).split()[1:]
    subprocess.run([ars, *files, "--report", "day.html"], cwd=folder, check=True)
    return subprocess.check_output([ars, "demo"], cwd=folder, text=True)


def test_from_a_wheel(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, ROOT], check=True)
    assert "16 of 16" in demo_after_installing(next(tmp_path.glob("*.whl")), tmp_path)


@pytest.mark.outside_ci
def test_from_a_git_url(tmp_path):
    assert "16 of 16" in demo_after_installing(f"git+{ROOT.as_uri()}", tmp_path)
