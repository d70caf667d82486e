"""Files as people save them give the clean file's model, or a message with the cause and line."""

import codecs
import math
import re
import unicodedata

import pytest

import relframe
from helpers import close, model
from networks import edge, place, template, xml
from relframe.ir._advice import advice

# Each has a part called NAME, which fails at a rate of 0.25.
FILES = {
    "galileo": 'toplevel "top";\n"top" or "NAME";\n"NAME" lambda=0.25;\n',
    "toml": 'format = 1\ntop = "NAME"\n[events]\n"NAME" = { rate = 0.25 }\n',
    "faults": 'format = 1\ntop = "NAME"\n[faults]\nf = { arrival = { rate = 0.25 } }\n'
    '[generators]\n"NAME" = { fault = "f" }\n',
    "open-psa": '<opsa-mef>\n<define-fault-tree name="t">\n'
    '<define-gate name="top"><event name="NAME"/></define-gate>\n'
    '<define-basic-event name="NAME"><exponential>\n<float value="0.25"/><system-mission-time/>\n'
    "</exponential></define-basic-event></define-fault-tree></opsa-mef>\n",
    "uppaal": xml(
        template("NAME", place("A", rate="R"), place("B"), edge("A", "B")),
        shared="const double R = 0.25;",
    ),
}
SAVINGS = {
    "a byte-order mark": lambda text: text.encode("utf-8-sig"),
    "two marks": lambda text: codecs.BOM_UTF8 + text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "big-endian UTF-16": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "CRLF converted twice": lambda text: text.replace("\n", "\r\r\n").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blanks around the lines": lambda text: text.replace("\n", " \t\n  ").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "Ctrl-Z": lambda text: text.encode() + b"\x1a",
    "accents apart": lambda text: unicodedata.normalize("NFD", text).encode(),
    "accents both ways": lambda text: text.replace("ü", "u\u0308", 1).encode(),
}


@pytest.fixture
def load(tmp_path):
    def load(content, name="model", **keywords):
        (path := tmp_path / name).write_bytes(content.encode() if type(content) is str else content)
        return relframe.load(path, **keywords)

    return load


def require_the_part(loaded, name):
    if loaded.parameters:
        assert (loaded.templates[0].name, loaded.parameters) == (name, {"R": 0.25})
    else:
        [result] = relframe.analyze(loaded, time=2, top=name).results
        assert result.value == close(-math.expm1(-0.5))


@pytest.mark.parametrize("format", FILES)
@pytest.mark.parametrize("saving", SAVINGS)
def test_any_saving_under_any_file_name(load, format, saving):
    loaded = load(SAVINGS[saving](FILES[format].replace("NAME", "Kühler")), "my modèle (2).TXT")
    require_the_part(loaded, "Kühler")
    assert ["1252" in each for each in loaded.warnings] == [True] * (saving == "Windows-1252")


@pytest.mark.parametrize("format", FILES)
@pytest.mark.parametrize("saving", SAVINGS)
def test_a_decimal_comma_is_named_with_its_line(load, format, saving):
    text = FILES[format].replace("0.25", "0,25")
    line = text.count("\n", 0, text.index("0,25")) + 1
    with pytest.raises(relframe.ModelError, match=f"model:{line}: .*write a decimal point"):
        load(SAVINGS[saving](text))


@pytest.mark.parametrize("format", FILES)
@pytest.mark.parametrize("name", ["Дизель", "冷却泵", "펌프", "αντλία"])
def test_names_in_other_scripts(load, format, name):
    require_the_part(load(FILES[format].replace("NAME", name)), name)


@pytest.mark.parametrize("format", ["open-psa", "uppaal"])
@pytest.mark.parametrize(("encoding", "name"), [("windows-1251", "Дизель"), ("Shift_JIS", "冷却")])
def test_the_encoding_that_xml_declares(load, format, encoding, name):
    text = f"\n<?xml version='1.0' encoding = '{encoding}'?>\n{FILES[format]}"
    require_the_part(load(text.replace("NAME", name).encode(encoding)), name)


@pytest.mark.parametrize("format", FILES)
@pytest.mark.parametrize("number", ["nan", "inf", "1e999", "1e-999", "\uff10.25", "2.5D-1", "25%"])
def test_what_is_no_plain_number_is_refused(load, format, number):
    with pytest.raises(relframe.ModelError, match=r"model:\d+: "):
        load(FILES[format].replace("0.25", number))


@pytest.mark.parametrize("format", FILES)
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text.replace("0.25", "2.5e\u22121"), r"U\+2212 \(minus sign\)"),
        (lambda text: text.replace("0.25", "0.2\u200b5"), r"invisible U\+200B"),
        (lambda text: f"```\n{text}```\n", "Markdown fence"),
        (lambda text: f"<<<<<<< HEAD\n{text}", "merge conflict"),
        (lambda text: " \n", "the file is empty"),
        (lambda text: "PK\x03\x04\x14\x00" + text, "not a text file"),
    ],
)
def test_what_is_easily_overlooked_is_named(load, format, change, cause):
    with pytest.raises(relframe.ModelError, match=rf"model:\d+: .*{cause}"):
        load(change(FILES[format]))


@pytest.mark.parametrize("format", ["galileo", "toml", "open-psa"])
def test_curly_quotation_marks_are_named(load, format):
    with pytest.raises(relframe.ModelError, match="left double quotation mark"):
        load(FILES[format].replace('"NAME"', "\u201cNAME\u201d", 1))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"toplevel a;\r// \x81\r", "model:2: the file is not valid UTF-8 or Windows-1252"),
        (codecs.BOM_UTF8 + b"toplevel a;\n\n\xe9", "model:3: the file is not valid utf-8"),
        ("toplevel a;\n".encode("utf-16") + b"\n", "model:2: the file is not valid utf-16"),
        (b"<?xml version='1.0' encoding='klingon'?><nta/>", "unknown encoding 'klingon'"),
        (b"<?xml version='1.0' encoding='unicode_escape'?><nta>\\ud800", "unknown encoding"),
    ],
)
def test_bytes_that_are_no_text(load, content, message):
    with pytest.raises(relframe.ModelError, match=message):
        load(content)


@pytest.mark.parametrize("character", "\u2028\x85\f\u202e")
def test_a_comment_that_an_editor_may_show_as_a_statement_is_pointed_out(character):
    tree = model(f"toplevel a; a lambda=1;\n// note{character}d fdep b a;\n")
    assert not tree.dependencies
    assert re.search(rf":2: U\+{ord(character):04X}", tree.warnings[0])


@pytest.mark.parametrize("twin", ["\u0420ump", "Pump\u200b", "Pump ", "\uff30ump"])
def test_names_that_look_alike(twin):
    both = model(f'toplevel t; t and Pump "{twin}"; Pump prob=0.5;\n"{twin}" prob=0.5;')
    assert re.search(":2: .* look alike, but are two elements", next(advice(both)))
    with pytest.raises(relframe.ModelError, match="did you mean 'Pump'"):
        model(f'toplevel "{twin}"; Pump prob=0.5;')


def test_names_given_in_options_may_have_their_accents_apart(load):
    text = 'format = 1\ntop = "é"\nparameters."débit" = 1\nevents."é".probability = "débit * दर"\n'
    tree = load(
        text + 'parameters."दर" = "हानि"\nparameters."हानि" = 0.5', parameters={"de\u0301bit": 0.5}
    )
    assert relframe.analyze(tree, top="e\u0301").results[0].value == 0.25


def test_galileo_keywords_in_any_case_and_no_last_semicolon():
    tree = model("TopLevel T; T 2OF2 A B; A PROB=0.5; B Prob=0.25")
    assert relframe.analyze(tree).results[0].value == 0.125
    assert "no semicolon" in tree.warnings[0]


GALILEO = "toplevel a;\na lambda=1;\nb lambda=1;\n"
TOML = 'format = 1\ntop = "a"\n[events]\n'
GROUP = TOML + "".join(f"{name}.rate = 1\n" for name in "abc") + "[common_causes.c]\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GALILEO + "#d fdep b a;", ":4: a comment begins with //"),
        (GALILEO + "c lambda=5.0-4;", r":4: .*ambiguous; write 5.0e-4, or 5.0 - 4"),
        (GALILEO + "g or a b\nh and a b;", ":4: 'g': is a semicolon missing before line 5"),
        (GALILEO + "c lambda=1 000;", ":4: .*unexpected '000'"),
        (GALILEO + "End of the model", ":4: .*unknown gate type"),
        (TOML + "a.rate = 1\na.rate = 2", ":5: .*defined twice"),
        (TOML + "a = { rate = .5 }", ":4: .*a digit on each side"),
        (TOML + "a = { rate = 5. }", ":4: .*a digit on each side"),
        (TOML + "a.rate = 1,5", ":4: .*decimal point"),
        (TOML + "a = { house = True }", ":4: .*lower case"),
        (TOML + "a = { rate = 1 / 8760 }", ":4: .*an expression needs quotes"),
        (TOML + "a = { rate = base }", ":4: .*needs quotes"),
        (TOML + "Kühler = { rate = 1 }", ":4: .*accents or in another script needs quotes"),
        (TOML + "main pump = { rate = 1 }", ":4: .*spaces needs quotes"),
        (TOML + "a.rate = 1 // hourly", ":4: .*a comment begins with #"),
        (TOML + "a.rate\xa0= 1", ":4: .*no-break space"),
        (TOML + "a.Rate = 1", ":4: .*did you mean 'rate'"),
        (TOML + 'a.rate = "max(0,5, 0.1)"', ":4: .*decimal point"),
        (TOML + "a.rate = 2024-01-02", ":4: .*not the date or time 2024-01-02"),
        (GROUP + 'model = "mgl"\nmembers = ["a", "b", "c"]\nfactors = [0,1]', ":10: .*0.1 meant"),
        ('format = 1\ntop = "a"\nmeasure = ""\nevents.a.rate = 1', ":3: measure: there is no ''"),
    ],
)
def test_slips_are_named_with_their_line(text, message):
    with pytest.raises(relframe.ModelError, match=message):
        model(text)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"top">', '"top"><label>\n<event name="NAME"/></label>', ":3: <label> takes no elements"),
        ("</exponential>", "\n0.5\n\n</exponential>", ":7: unexpected text '0.5'"),
        ('<float value="0.25"/>', '<pi value="0.25"/>', ":5: <pi> has no attribute 'value'"),
        ("</opsa-mef>", "</opsa-mef>\n<opsa-mef/>", ":7: .*junk after document element"),
        ('"top">', '"top"><label>A & B</label>', ":3: .*write & as &amp;"),
    ],
)
def test_nothing_in_open_psa_is_passed_over(load, old, new, message):
    with pytest.raises(relframe.ModelError, match=message):
        load(FILES["open-psa"].replace(old, new))


@pytest.mark.parametrize("format", ["open-psa", "uppaal"])
def test_a_comment_does_not_decide_the_format(load, format):
    comment = "<!-- <nta> <opsa-mef>\nformat = 1\ntoplevel a; -->\n"
    require_the_part(load(comment + FILES[format]), "NAME")
