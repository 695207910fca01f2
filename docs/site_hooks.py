"""Lets MkDocs build the manual from the same files that are read in the repository."""

import re
import runpy
import shutil
import tempfile
from pathlib import Path

from mkdocs.plugins import event_priority
from mkdocs.structure.files import File

ROOT = Path(__file__).parent.parent
README = (ROOT / "README.md").read_text(encoding="utf-8")
LINK_OUT_OF_THE_MANUAL = re.compile(r"\[([^\]]+)\]\(\.\./(?!CONTRIBUTING)[^)]*\)")
GENERATED = re.compile(r"^<!-- (\w+) -->$", re.MULTILINE)

_sources = tempfile.TemporaryDirectory()


@event_priority(100)
def on_config(config):
    listed = re.findall(r"^\|.*?\]\(docs/([\w-]+\.md)", README, re.MULTILINE)
    pages = sorted(path.name for path in (ROOT / "docs").glob("*.md"))
    config.nav = [{"Home": "index.md"}, *dict.fromkeys([*listed, *pages]), "CONTRIBUTING.md"]

    # The docstrings' reader finds a package only by a folder of its name, and ours has none.
    for package in ROOT.glob("*/__init__.py"):
        copy = Path(_sources.name, "chromaudit", package.parent.name)
        caches = shutil.ignore_patterns("__pycache__")
        shutil.copytree(package.parent, copy, ignore=caches, dirs_exist_ok=True)
    shutil.copy(ROOT / "__init__.py", Path(_sources.name, "chromaudit"))
    config.plugins["mkdocstrings"].config.handlers["python"]["paths"] = [_sources.name]


def on_files(files, config):
    for source, name in (("README.md", "index.md"), ("CONTRIBUTING.md", "CONTRIBUTING.md")):
        text = (ROOT / source).read_text(encoding="utf-8")
        as_seen_from_docs = re.sub(r"\]\((?!https?:|#)", "](../", text).replace("](../docs/", "](")
        files.append(File.generated(config, name, content=as_seen_from_docs))


def on_page_markdown(markdown, **_):
    """The site holds no source files, so a link to one is left as its words."""
    if GENERATED.search(markdown):
        parts = runpy.run_path(str(ROOT / "docs/generated.py"))
        markdown = GENERATED.sub(lambda name: parts[name[1]](), markdown)
    markdown = markdown.replace("](../README.md", "](index.md")
    markdown = LINK_OUT_OF_THE_MANUAL.sub(r"\1", markdown).replace("](../CONTRIB", "](CONTRIB")
    return re.sub(r"^```(\w+) file=(\S+)$", r'```\1 title="\2"', markdown, flags=re.MULTILINE)
