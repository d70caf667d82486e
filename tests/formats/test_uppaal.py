"""UPPAAL's XML and query files as a format. `tests/automata` tests the language within."""

import os

import pytest

import relframe
from helpers import model, run
from networks import edge, place, point, template, xml

QUERY = "Pr[<=1](<> P.B)"
PROCESS = template("P", place("A", rate="1"), place("B"), edge("A", "B", do="d = 0.5"))
PLAIN = xml(PROCESS, shared="double d;")
STORED = xml(PROCESS, shared="double d;", queries=[QUERY])
OPTION = '<option key="--alpha" value="0.1"/>'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<transition>", "<transition><guard>false</guard>", "<guard> does not belong in <trans"),
        ("<transition>", '<transition guard="false">', "<transition> has no attribute 'guard'"),
        ("<transition>", "<transition>x > 5", "unexpected text 'x > 5' in <transition>"),
        ('id="B">', 'id="B" urgent="true">', "<location> has no attribute 'urgent'"),
        ('id="B">', 'id="B"><Urgent/>', "did you mean 'urgent'"),
        ('id="B">', 'id="B"><urgent>false</urgent>', "unexpected text 'false' in <urgent>"),
        ('id="B">', 'id="B"><urgent/><committed/>', "B is both urgent and committed"),
        ('id="B">', 'id="B"><name>C</name>', "<location> takes one <name>"),
        ('<location id="B">', "<location>", "<location> needs the attribute 'id'"),
        ('<location id="B">', '<location id="A">', "two locations are called"),
        ('<target ref="B"/>', '<target ref="C"/>', "joined to 'C', which is no location"),
        ('<target ref="B"/>', '<target ref="B"/>' * 2, "<transition> takes one <target>"),
        ('<init ref="A"/>', '<init ref="A"/><init ref="B"/>', "<template> takes one <init>"),
        ('<init ref="A"/>', f'{point("C")}{edge("B", "C")}<init ref="A"/>', "no edge leaves"),
        ("0.5</label>", '0.5</label><label kind="assignment">d = 1</label>', "a second update"),
        ('<label kind="assignment">', "<label>", "<label> needs the attribute 'kind'"),
        ("d = 0.5", "d = 0,5", "write a decimal point"),
        ("d = 0.5", "d = 2 * 0,5 * d", "write a decimal point"),
        (">1</label>", ">0,5</label>", "write a decimal point"),
        ("d = 0.5", "d = d < 1", "write < as &lt;"),
        ("d = 0.5", "d = 1 && 2", "write & as &amp;"),
        ("d = 0.5", "d = <b>1</b>", "write < as &lt;"),
        ("<system>", "<declaration>int n;</declaration><system>", "<nta> takes one <declaration>"),
        ("system P;", "system Q;", "there is no template or process 'Q'"),
        ("system P;", "system P, P;", "'P' is listed twice"),
        ("system P;", "", "needs one line such as: system"),
        ("<queries>", "<queries><Query/>", "did you mean 'query'"),
        ("<query>", "<query><formula/>", "<query> takes one <formula>"),
        ("<query>", "<query>" + OPTION * 2, "the option alpha is given twice"),
        ("<query>", "<query>" + OPTION.replace("0.1", "0,1"), "write a decimal point"),
        ("<query>", "<query>" + OPTION.replace("0.1", "1"), "must lie between 0 and 1"),
        ("</nta>", "</nta><nta/>", "junk after document element"),
    ],
)
def test_a_fault_is_refused_at_its_line(old, new, message):
    line = STORED.count("\n", 0, STORED.index(old)) + 1
    line = 2 if not new else line
    with pytest.raises(relframe.ModelError, match=f"xml:{line}: .*{message}"):
        model(STORED.replace(old, new), ".xml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace('<init ref="A"/>', ""), "it has no initial location"),
        (xml(PROCESS, PROCESS, system="system P;"), "two templates are called 'P'"),
        ("<model/>", "expected an <nta> element"),
    ],
)
def test_faults_of_the_whole(text, message):
    with pytest.raises(relframe.ModelError, match=message):
        model(text, ".xml", format="uppaal")


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("<nta>", "<nta><imports>library.so</imports>", "external library"),
        ("double d;", 'double d; const string s = "a";', "strings"),
        ("double d;", "double d; after_update { d = 1 }", "after_update"),
    ],
)
def test_features_are_declined_at_their_line(old, new, reason):
    with pytest.raises(relframe.Unsupported, match=rf"xml:\d: .*{reason}"):
        model(PLAIN.replace(old, new), ".xml")


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        (">1</label>", ">1/1000</label>", "a division of integers is cut to 0; write 1.0"),
        ("d = 0.5", "d = 10^-3", "^ is an exclusive or, which gives -9"),
        ("d = 0.5", "d == 0.5", "a comparison has no effect in an update"),
        ("<query>", "<query>" + OPTION.replace("alpha", "alpah"), "did you mean 'alpha'"),
        ("<system>", "<lsc><name>Chart</name></lsc><system>", "live sequence chart is not read"),
    ],
)
def test_what_is_probably_a_slip_is_pointed_out(old, new, warning):
    [found] = model(STORED.replace(old, new), ".xml").warnings
    assert warning in found


def test_what_the_editor_adds_changes_nothing():
    drawn = STORED.replace("<transition>", '<transition id="t" controllable="false" color="#f00">')
    drawn = drawn.replace("</transition>", '<label kind="comments">a, b</label></transition>')
    drawn = drawn.replace("</query>", '<result outcome="success"><plot/></result></query>')
    drawn = drawn.replace("<queries>", '<queries><option key="--diagnostic" value="0"/>')
    loaded = model(drawn.replace("double d;", "<![CDATA[double d;]]>"), ".xml")
    assert (loaded, loaded.warnings) == (model(STORED, ".xml"), ())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", ["model.q", "my queries.txt"])
def test_a_query_file_as_it_is_saved(tmp_path, encoding, name):
    (tmp_path / "model.xml").write_text(PLAIN)
    text = f"// Kühlung\n/* two\nlines */\n{QUERY}\n\n\tE[<=2](max: \\\n d)  // the mean"
    (tmp_path / name).write_text(text, encoding, newline="\r\n")
    named = [] if name == "model.q" else [tmp_path / name]
    loaded = relframe.load(tmp_path / "model.xml", *named)
    assert [each.label.where.line for each in loaded.queries] == [4, 6]
    assert [type(each.label.tree).__name__ for each in loaded.queries] == ["Chance", "Expectation"]
    assert len(loaded.warnings) == (encoding == "cp1252")


def test_a_comment_left_open_in_a_query_file(tmp_path):
    (tmp_path / "model.xml").write_text(PLAIN)
    (tmp_path / "model.q").write_text(f"{QUERY}\n/* not this\n{QUERY}\n")
    with pytest.raises(relframe.ModelError, match=r"model\.q:2: this comment is never closed"):
        relframe.load(tmp_path / "model.xml")
    with pytest.raises(relframe.UsageError, match="one XML file"):
        relframe.load(tmp_path / "model.q")


@pytest.mark.parametrize(
    ("doctype", "use", "is_read"),
    [
        ('<!DOCTYPE ROOT SYSTEM "PIPE">', "", True),
        ("<!DOCTYPE ROOT PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' 'PIPE'>", "", True),
        ('<!DOCTYPE ROOT SYSTEM "PIPE">', "&e;", False),
        ('<!DOCTYPE ROOT [<!ENTITY e SYSTEM "PIPE">]>', "", False),
        ('<!DOCTYPE ROOT [<!ENTITY % e SYSTEM "PIPE"> %e;]>', "", False),
    ],
)
@pytest.mark.parametrize("root", ["nta", "opsa-mef"])
def test_no_dtd_or_entity_is_ever_opened(tmp_path, root, doctype, use, is_read):
    """Opening a pipe that has no writer blocks, whichever library does it."""
    os.mkfifo(pipe := tmp_path / "pipe")
    body = PLAIN.replace('kind="assignment"', f'kind="assignment{use}"')
    if root == "opsa-mef":
        gate = f'<define-gate name="g{use}"><constant value="true"/></define-gate>'
        body = f'<opsa-mef><define-fault-tree name="t">{gate}</define-fault-tree></opsa-mef>'
    head = doctype.replace("ROOT", root).replace("PIPE", str(pipe))
    (path := tmp_path / "model.xml").write_text(f"{head}\n{body}")
    done = run("export", path, "--to", "uppaal" if root == "nta" else "toml")
    assert (done.returncode, "not expanded" in done.stderr) == (0 if is_read else 2, not is_read)
