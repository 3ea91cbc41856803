"""The examples in the manual run, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [
    ROOT / "README.md",
    *sorted((ROOT / "docs").glob("*.md")),
    ROOT / "adapters" / "README.md",
    ROOT / "protocol" / "README.md",
]
BLOCK = re.compile(r"(?P<before>[^\n]*)\n+```(?P<language>\w+)\n(?P<code>.*?)\n```", re.DOTALL)
# Shell examples on the other pages name the reader's own files and hosts.
SHELL_PAGES = {"tutorial.md"}


def script_of(page):
    """One program: the page's Python blocks, its commands, and the files it says to save."""
    lines = []
    for block in BLOCK.finditer(page.read_text(encoding="utf-8")):
        if "<!-- not run -->" in block["before"]:
            continue
        if name := re.search(r"Save it as `(.+?)`", block["before"]):
            lines.append(f"__import__('pathlib').Path({name[1]!r}).write_text({block['code']!r})")
        if block["language"] == "python":
            lines.append(block["code"])
        elif block["language"] == "sh" and page.name in SHELL_PAGES:
            program = f"{shlex.quote(sys.executable)} -m opinf_nonint"
            for command in block["code"].replace("opinf-nonint", program).splitlines():
                lines.append(f"__import__('subprocess').run({command!r}, shell=True, check=True)")
    return "\n".join(lines)


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.timeout(600)
@pytest.mark.parametrize("page", [page for page in PAGES if script_of(page)], ids=name_of)
def test_examples_run(page, tmp_path):
    script = tmp_path / "examples.py"
    script.write_text(script_of(page), encoding="utf-8")
    done = subprocess.run(
        [sys.executable, script],
        cwd=tmp_path,
        env=os.environ | {"PYTHONUTF8": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []
