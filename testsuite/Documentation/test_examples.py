"""The ```python blocks of the manual run. Those of one page share a namespace and a scratch directory."""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^( *)```python *\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def script(page):
    """The blocks of a page, each on its own lines, so that a traceback gives the line of the page."""
    code = ""
    for block in BLOCK.finditer(page):
        code += "\n" * (page.count("\n", 0, block.start(2)) - code.count("\n")) + textwrap.dedent(block[2])
    return code


PAGES = {path.name: script(path.read_text("utf-8")) for path in [ROOT / "README.md", *ROOT.glob("Documentation/*.md")]}


def test_only_python_blocks_are_taken_and_keep_their_lines():
    page = "text\n```python\na = 1\n```\n```py\n...\n```\n- item\n  ```python\n  b = a\n  ```\n"
    assert script(page) == "\n\na = 1\n\n\n\n\n\n\nb = a\n"


@pytest.mark.parametrize("page", sorted(name for name, code in PAGES.items() if code))
def test_the_code_of_a_page_runs(page, tmp_path):
    path = tmp_path / f"page_{Path(page).stem.replace('-', '_')}.py"
    path.write_text(PAGES[page], "utf-8")
    environment = os.environ | {"MPLBACKEND": "Agg"}
    done = subprocess.run([sys.executable, path], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
