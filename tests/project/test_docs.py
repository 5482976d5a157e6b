"""The docs' examples run as they are written, their links lead somewhere, and the reference is complete."""

import os
import re
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

import wheel2
from tests.project.surface import options_of
from tests.remote.server import isolate
from tests.samples import ROOT, ZIP_NAME, make_zip, posix_only, save
from wheel2._cli import COMMANDS, parser_of
from wheel2._rules import RULES
from wheel2.codec._rules import RULES as CODEC_RULES

PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for pattern in ("*.md", "docs/*.md", "spec/*.md")
    for path in sorted(ROOT.glob(pattern))
}


def blocks(text):
    return re.findall(r"^```(sh|python)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture
def served(tmp_path):
    """The URL of `tmp_path`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=tmp_path)) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()
        thread.join()


@posix_only
@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if page.startswith("docs/") and blocks(text)])
def test_the_examples_run(page, tmp_path, served, monkeypatch):
    save(tmp_path / ZIP_NAME, make_zip())
    isolate(monkeypatch, tmp_path)
    env = {name: value for name, value in os.environ.items() if not name.startswith(("PIP_", "UV_"))}
    env |= {"PATH": os.path.dirname(sys.executable) + os.pathsep + env["PATH"], "PYTHONPATH": str(ROOT)}
    env |= {"PIP_CONFIG_FILE": os.devnull, "PIP_DISABLE_PIP_VERSION_CHECK": "1", "PIP_NO_CACHE_DIR": "1"}
    env |= {"UV_NO_CONFIG": "1", "UV_NO_CACHE": "1", "UV_PYTHON": sys.executable}
    steps = []
    for language, code in blocks(PAGES[page]):
        code = code.replace("https://example.org/wheels", served).replace("http://localhost:8000", served)
        if steps and language == steps[-1][0] == "python":  # Blocks that follow each other share their names.
            code = steps.pop()[1] + code
        steps.append((language, code))
    for language, code in steps:
        script = save(tmp_path / "example", code.encode())
        runner = [sys.executable] if language == "python" else ["bash", "-eo", "pipefail"]
        done = subprocess.run(
            [*runner, script], cwd=tmp_path, env=env, input="", capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, code + done.stderr


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings], (target, anchor)


def mentioned(*pages):
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`[^`\n]+`", " ".join(PAGES[page] for page in pages)))))


def test_every_public_name_is_in_the_reference():
    fields = {field for name in wheel2.__all__ for field in getattr(getattr(wheel2, name), "__dataclass_fields__", ())}
    assert {*wheel2.__all__, *fields} - mentioned("docs/library.md", "docs/errors.md") == set()


def test_every_command_is_in_the_reference():
    assert COMMANDS.keys() - mentioned("docs/commands.md") == set()


@pytest.mark.parametrize("command", COMMANDS)
def test_help_explains_every_option(command):
    """The docs leave the list of options to `--help`."""
    assert [action.dest for action in parser_of(command)._actions if not action.help] == []


@pytest.mark.parametrize("page", [page for page in PAGES if page.startswith("docs/") and page != "docs/figures.md"])
def test_the_options_that_a_guide_names_exist(page):
    options = {command: set(options_of(command)) for command in COMMANDS}
    for command, rest in re.findall(rf"(?:wheel2 |`)({'|'.join(COMMANDS)})( [^`|\n]*)", PAGES[page]):
        assert set(re.findall(r" (--?[a-z][a-z-]*)", rest.partition(" -- ")[0])) <= options[command], command + rest
    of_other_tools = {"--index-url", "--use-feature"}
    assert set(re.findall(r"`(--[a-z-]+)", PAGES[page])) <= of_other_tools.union(*options.values())


def test_the_table_of_rules_is_the_specs():
    stated = {}
    for rule, code in re.findall(
        r"^\| ([A-Z]+-\d+) \| `([a-z-]+)`",
        "".join(PAGES[f"spec/{name}.md"] for name in ("format", "origin", "zip", "delta")),
        re.M,
    ):
        stated.setdefault(code, rule)
    assert {code: rule for code, (rule, _) in RULES.items()} == stated


def test_every_code_in_the_source_is_documented():
    sources = (path.read_text(encoding="utf-8") for path in ROOT.glob("wheel2/**/*.py") if "forge" not in path.parts)
    codes = {code for text in sources for code in re.findall(r'(?:Error|\.warn)\(\s*"([a-z-]+)",', text)}
    assert len(codes) > 100
    guides = (f"docs/{name}.md" for name in ("errors", "installing", "remote"))
    assert codes - RULES.keys() - mentioned(*guides) == set()


def test_an_error_beyond_the_codec_gets_its_rule():
    text = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("wheel2/_*/**/*.py"))
    bare = re.findall(r'(explained\(\s*)?(?:Malformed|Unsupported)Error\(\s*"([a-z-]+)"', text)
    assert {code for wrapped, code in bare if not wrapped} & (RULES.keys() - CODEC_RULES.keys()) == set()
