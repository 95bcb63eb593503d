import pytest

from estimators import InputError
from sweep.text import read_text, read_toml

TEXT = 'name = "θ"\nloss = "linex(c=-1)"\nmu = -0.5\n'
TABLE = {"name": "θ", "loss": "linex(c=-1)", "mu": -0.5}


@pytest.fixture
def file(tmp_path):
    def file(content):
        (path := tmp_path / "f.toml").write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return file


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(file, encoding, end):
    path = file(TEXT.replace("\n", end).encode(encoding))
    assert (read_text(path), read_toml(path)) == (TEXT, TABLE)


@pytest.mark.parametrize(("plain", "typeset"), [("-", "\u2212"), ("-", "\u2013"), (" ", "\u00a0")])
def test_typeset_signs(file, plain, typeset):
    assert read_toml(file(TEXT.replace(plain, typeset))) == TABLE


def test_a_code_page_is_harmless_in_comments_only(file):
    assert read_toml(file("# Köksal’s\nn = 1".encode("cp1252"))) == {"n": 1}
    with pytest.raises(InputError, match=r"line 2: .* legacy code page"):
        read_toml(file('n = 1\nname = "θ"'.encode("cp1253")))
    assert read_text(file("θ".encode("cp1253")), "cp1253") == "θ"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("n = 1\nname = “a”", "line 2: “ is a curly quote"),
        ('name = "a”\nn = 1', "line 1: ” is a curly quote"),
        ("n = 1\nn = 2", "line 2: this key is given twice"),
        ("name = weibull", 'goes in "quotes"'),
        ("level = 0,95", "with a point"),
        ("level = .95", "zero before the point"),
        ("p = { θ = 1 }", "beyond ASCII"),
        ('python = "C:\\Users"', "single quotes"),
        ("a = 1\nn = [1,\n", "line 2"),
        ("n = " + "[" * 5000, "nested too deeply"),
        ("n = " + "1" * 5000, "too many digits"),
        (b"\xef\xbb\xbfa = 1\n\xff", "line 2: this is not utf-8"),
        (b"\0\0\0\1\2\0", "not a text file"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_mistakes_get_a_place_and_a_mend(file, content, message):
    with pytest.raises(InputError, match=message):
        read_toml(file(content))


def test_what_is_not_a_readable_file(tmp_path, file):
    for path, message in [(tmp_path, "folder"), (tmp_path / "none", "no such file")]:
        with pytest.raises(InputError, match=message):
            read_text(path)
    with pytest.raises(InputError, match="not an encoding"):
        read_text(file("a"), "klingon")
