"""The examples of the manual's page run, and print what it shows."""

import doctest
import os
from pathlib import Path

import pytest
from conftest import command

DOCS = Path(os.environ.get("TM_DOCS") or Path(__file__).parent / "../../../docs").resolve()


# The demo has a wrong counter, of which its examples warn.
@pytest.mark.filterwarnings("ignore::trafficmatrix.TrafficMatrixWarning")
def test_the_page_runs_as_written(monkeypatch: pytest.MonkeyPatch) -> None:
    command("demo")
    monkeypatch.chdir("tm-demo")
    text = (DOCS / "python.md").read_text().replace("\n```", "\n\n```")
    examples = doctest.DocTestParser().get_doctest(text, {}, "python.md", None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, attempted = runner.run(examples)
    assert attempted > 20 and not failed
