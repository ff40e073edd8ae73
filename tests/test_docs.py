"""The docs' examples run, and the docs name everything that is public."""

import re
import runpy
import subprocess
from pathlib import Path

import pytest

import cope_geo as cg
from cope_geo.base import limits
from cope_geo.cli.parser import build_parser

ROOT = Path(__file__).resolve().parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
RUN_ELSEWHERE = ("qgis.md", "remote.md")  # in QGIS below, and in api/test_stac.py


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), re.M | re.S)


def unmentioned(names, page):
    code = " ".join(re.findall(r"`([^`\n]+)`", text_of(page)))
    return sorted(
        name for name in names if not re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", code)
    )


def commands_in(script):
    """The words of each cope-geo command, as a real shell expands them. It runs the rest."""
    listing = r"""listed() { printf '%s\0' "$@"; echo; }; alias cope-geo=listed""" + "\n"
    lines = subprocess.check_output(["sh", "-ec", listing + script], text=True).splitlines()
    assert len(lines) == len(re.findall("^cope-geo ", script, re.M))
    return [line.split("\0")[:-1] for line in lines]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    (tmp_path / "sample_rasters").symlink_to(ROOT / "sample_rasters")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "script",
    [
        pytest.param(block, id=f"{page}-{number}")
        for page in PAGES
        for number, block in enumerate(blocks(page, "sh"))
        if re.search("^cope-geo ", block, re.M)
    ],
)
def test_a_command_of_the_docs_runs(script, checkout, cli):
    for words in commands_in(script):
        status, _, error = cli(*words)
        assert status == 0, error
    assert all((checkout / name).exists() for name in re.findall(r"\S+\.(?:gpkg|html)", script))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python") and page not in RUN_ELSEWHERE]
)
def test_the_python_of_a_page_runs_in_order(page, checkout):
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    assert names["result"].inner.any()


@pytest.mark.qgis
def test_the_examples_for_qgis_run(qgis, checkout):
    (script,), (command,) = blocks("qgis.md", "python"), blocks("qgis.md", "sh")
    assert qgis.call("run_script", script, checkout)["AREA_INNER"] > 0
    qgis.process("plugins", "disable", "cope_geo_qgis")  # enabling it twice is an error
    for line in command.replace("\\\n", "").splitlines():
        done = qgis.process(*line.split()[1:])
        assert done.returncode == 0, done.stderr
    assert (checkout / "all.gpkg").exists()


def test_every_flag_is_documented(capsys):
    def help_of(*command):
        with pytest.raises(SystemExit):
            build_parser().parse_args([*command, "--help"])
        return capsys.readouterr().out

    commands = re.findall(r"^    (\w+)\s", help_of(), re.M)
    options = [
        line
        for command in commands
        for line in re.findall(r"^  (-\S+(?: \S+)*)", help_of(command), re.M)
    ]
    flags = set(re.findall(r"(?:^|, )(--?\w[\w-]*)", ", ".join(options))) - {"-h", "--help"}
    assert {"change", "demo", "-o", "--threshold"} <= {*commands, *flags}
    assert unmentioned({*commands, *flags}, "command-line.md") == []


def test_every_public_name_is_documented():
    members = [name for kind in (cg.Stack, cg.CopeResult) for name in vars(kind)]
    public = [name for name in (*cg.__all__, *members) if not name.startswith("_")]
    assert unmentioned(public, "python.md") == []


@pytest.mark.qgis
def test_every_algorithm_and_parameter_is_documented(qgis):
    described = qgis.call("describe")
    names = {*described, *(name for parameters in described.values() for name in parameters)}
    assert unmentioned(names, "qgis.md") == []


def test_the_limits_are_stated():
    numbers = (limits.CELLS, limits.STEPS, limits.LAYERS, limits.REPLICATES, limits.MULTIPLIERS)
    assert all(f" {number:,}" in text_of("inputs.md") for number in numbers)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            slugs = [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings]
            assert anchor in slugs, f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    listed = re.findall(r"\]\(docs/([\w-]+\.md)\) \|", text_of("README.md"))
    assert {"README.md", *listed} == set(PAGES)


def test_the_api_reference_lists_every_public_name():
    text = (ROOT / "docs/api.rst").read_text(encoding="utf-8")
    listed = re.findall(r"^\.\. auto(?:function|class|exception):: (\w+)", text, re.M)
    assert sorted(listed) == sorted(set(cg.__all__) - {"__version__"})


@pytest.mark.parametrize(
    ("name", "text", "fault"),
    [
        ("a.html", '<a href="b.html#here"></a><a href="https://example.org"></a>', None),
        ("a.html", '<a href="b.html#gone"></a>', "not an anchor"),
        ("a.html", '<a href="#here"></a>', "not an anchor"),
        ("a.html", '<a href="c.html"></a>', "not a file"),
        ("a.html", '<img src="map.png">', "not a file"),
        ("a.html", '<script src="https://example.org/a.js"></script>', "another host"),
        ("a.html", '<link rel="stylesheet" href="//example.org/a.css">', "another host"),
        ("a.css", "@font-face { src: url('https://example.org/a.woff') }", "another host"),
    ],
)
def test_the_check_of_the_site_finds_each_kind_of_fault(name, text, fault, tmp_path):
    (tmp_path / "b.html").write_text('<h1 id="here"></h1>')
    (tmp_path / name).write_text(text)
    found = list(runpy.run_path(str(ROOT / "docs/check_site.py"))["faults"](tmp_path))
    assert [fault in one for one in found] == ([True] if fault else [])
