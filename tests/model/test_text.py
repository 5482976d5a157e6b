"""`METADATA`, `WHEEL` and `RECORD` as editors and Windows save them."""

import email
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

import wheel2
from tests.samples import refusal, save
from tests.zip.checks import check_accepted, counts, holdings
from wheel2._conformance.forge.zips import Zip
from wheel2._model.text import HeaderFields, find_encoding, retag

HARMLESS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "mixed-line-ends": lambda text: text.replace("\n", "\r\n", 1).encode(),
    "trailing-blanks": lambda text: text.replace("\n", " \t\n").encode(),
    "no-final-newline": lambda text: text.rstrip().encode(),
}
ODD = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "notepad-unicode": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-16-unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "leading-blank-line": lambda text: ("\n" + text).encode(),
    "bom-and-blank-line": lambda text: ("\r\n" + text).encode("utf-8-sig"),
    "cr-cr-lf": lambda text: text.replace("\n", "\r\r\n").encode(),
}
FORMS = HARMLESS | ODD
each_form = pytest.mark.parametrize("form", FORMS)


def saved_as(form):
    z = Zip({"demo/caf\xe9.py": b"pass\n"})
    for member in (z.metadata, z.wheel):
        member.content = FORMS[form](member.content.decode())
    z.write_record = lambda rows: FORMS[form]("".join(f"{row}\n" for row in rows))
    return z


@each_form
def test_in_a_zip(form, tmp_path):
    z = saved_as(form)
    found = counts(check_accepted(tmp_path, z.build(), z.filename, (z.files(), set(), set())))
    assert bool(found.pop("metadata-invalid", 0)) == (form == "trailing-blanks")  # They are part of the values.
    assert found.keys() == ({"text-encoding", "record-syntax"} if form in ODD else set())
    assert found["text-encoding"] == 2 * (form in ODD)


@each_form
def test_in_a_folder(form, tmp_path):
    z = saved_as(form)
    z.build()
    for member in z.members:
        save(tmp_path / "tree" / member.path, member.content)
    if form in ODD:
        error = refusal(wheel2.pack, tmp_path / "tree", directory=tmp_path / "out")
        assert (error.code, (tmp_path / "out").exists()) == ("text-encoding", False)
        return
    result = wheel2.pack(tmp_path / "tree", directory=tmp_path)
    assert result.output.endswith(z.filename + "2")
    assert holdings(result.output)[0] == z.files()
    assert counts(result.warnings) == ({"metadata-invalid": 2} if form == "trailing-blanks" else {})


@each_form
def test_a_pipe_gets_its_name_from_them(form):
    with wheel2.open_wheel(io.BytesIO(saved_as(form).build())) as wheel:
        assert wheel.header.zip_filename == Zip().filename


@each_form
def test_retagging(form):
    header = wheel2.Header.from_filename("demo-1.0-3-py2-none-any.whl")
    new = HeaderFields(retag(saved_as(form).wheel.content, header, wheel2.Limits()))
    assert (new.get("Wheel-Version"), new.all("Build"), new.all("Tag")) == ("1.0", ["3"], ["py2-none-any"])
    assert new.oddity is None


def test_a_record_in_a_legacy_code_page_still_names_its_files(tmp_path):
    z = Zip({"demo/caf\xe9.py": b"pass\n"})
    z.write_record = lambda rows: "\r\n".join(rows).encode("cp1252")
    assert counts(check_accepted(tmp_path, z.build(), z.filename, (z.files(), set(), set()))) == {"record-syntax": 1}


def test_a_blank_after_a_comma_does_not_hide_the_hash(tmp_path):
    z = Zip()
    z.write_record = lambda rows: "\n".join(rows).replace(",", ", ").encode()
    assert wheel2.validate(save(tmp_path / z.filename, z.build())).findings == ()


@pytest.mark.parametrize(
    "name",
    [
        "demo-1.0-py2.py3-none-any(2).whl",
        "demo-1.0-py2.py3-none-any - Copy (2).whl",
        "demo-1.0-py2.py3-none-any copy 2.whl",
        "demo-1.0-py2.py3-none-any.whl.zip",
        "demo-1.0-py2.py3-none-any.whl.1",
        "demo%2D1.0-py2.py3-none-any.whl",
    ],
)
def test_a_repaired_name_wins_over_the_tags_in_wheel(name, tmp_path):
    result = wheel2.from_zip(save(tmp_path / name, Zip().build()), directory=tmp_path)
    assert result.output.endswith("demo-1.0-py2.py3-none-any.whl2")
    assert counts(result.warnings) == {"file-name-repaired": 1, "tags-mismatch": 1}


def test_names_need_only_suit_the_systems_of_the_tags(tmp_path):
    z = Zip(dict.fromkeys(["aux.py", "A.py", "a.py"], b""))
    for platform, codes in {"linux_x86_64": set(), "macosx_11_0_arm64": {"path-case"}}.items():
        found = wheel2.validate(save(tmp_path / f"demo-1.0-py3-none-{platform}.whl", z.build())).findings
        assert counts(found).keys() == {"tags-mismatch", *codes}


LINES = ["Name: a", "name:b ", "Name:", " more", "\tmore", "", "no field", "N\xe4me: c", "From me", "X: Name: d"]


@given(st.lists(st.sampled_from(LINES)), st.sampled_from(["\n", "\r\n"]))
def test_fields_are_what_email_finds(lines, line_end):
    lines = ["First: 1", *lines, ""]
    expected = email.message_from_string("\n".join(lines)).items()
    assert list(HeaderFields(line_end.join(lines).encode())) == expected


def test_a_character_may_lie_across_the_pieces_that_are_decoded():
    text = b"\n" * ((1 << 20) - 1) + "\u20ac".encode()
    assert find_encoding(text) == ("utf-8", None)
    assert find_encoding(text[:-1]) == ("latin-1", "is not valid UTF-8 in line 1,048,576")
