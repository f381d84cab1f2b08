import doctest
import re
from pathlib import Path

import multisplit
import pytest

ROOT = Path(__file__).parents[3]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SAMPLES = [
    pytest.param(code, id=page.name)
    for page in PAGES
    for code in re.findall(
        r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )
]


@pytest.mark.parametrize("code", SAMPLES)
def test_the_samples_in_the_manual_run(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(code, {})  # noqa: S102


def test_the_sample_in_the_docstring_runs():
    failed, attempted = doctest.testmod(multisplit)
    assert attempted > 0 and failed == 0
