import json

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from pydantic import Field

from conf.loader import load
from conf.yaml_file import ConfigError
from experiments.storage.config import SessionConfig
from hilo.settings import Settings


def lab_file(tmp_path, content, encoding="utf-8"):
    path = tmp_path / "lab.yaml"
    path.write_bytes(content.encode(encoding))
    return path


def test_overrides_beat_the_lab_file_which_beats_the_defaults(tmp_path):
    path = lab_file(tmp_path, "seed: 4\nprotocol:\n  generations: 3\n  condition_s: 30\nsafety:\n")
    config = load(SessionConfig, ["protocol.generations=2"], path)
    assert (config.seed, config.protocol.generations, config.protocol.condition_s) == (4, 2, 30)
    assert config.safety == SessionConfig().safety


def test_a_group_is_chosen_by_name_in_any_order_and_from_a_file(tmp_path):
    config = load(SessionConfig, ["walker.subject=S03", "walker=recorded"])
    assert (config.walker.kind, config.walker.subject) == ("recorded", "S03")
    assert load(SessionConfig, [], lab_file(tmp_path, "estimator: ols\n")).estimator.name == "ols"


WINDOWS_PATHS = [
    r"\\CART-PC\exports\P01.csv",
    r"\\.\COM10",
    r"\\?\C:\new\table.csv",
    r"C:\Program Files (x86)\(old)\O'Brien & Müller\PROGRA~1",
    "..\\sessions\\",
]


class Paths(Settings):
    one: str = ""
    many: tuple[str, ...] = ()
    named: dict[str, str] = Field({})


@pytest.mark.parametrize("quote", ["", "'", '"'])
@pytest.mark.parametrize("path", WINDOWS_PATHS)
def test_a_backslash_in_an_override_is_a_backslash(path, quote):
    text = f"{quote}{path}{quote}"
    config = load(Paths, [f"one={text}", f"many=[{text}, {text}]", f"named={{a: {text}}}"])
    assert config == Paths(one=path, many=(path, path), named={"a": path})


@pytest.mark.parametrize("path", WINDOWS_PATHS)
def test_a_windows_path_in_a_file_reads_the_same_bare_quoted_or_escaped(tmp_path, path):
    for text in (path, f'"{path}"', json.dumps(path), yaml.safe_dump(path, default_style='"')):
        assert load(Paths, [], lab_file(tmp_path, f"one: {text}\n")).one == path


def test_an_escape_in_other_text_is_still_an_escape(tmp_path):
    assert load(Paths, [], lab_file(tmp_path, 'one: "VO2\\n(L/min)"')).one == "VO2\n(L/min)"


@given(st.text(st.characters(exclude_characters="'\"", exclude_categories=["Cc", "Cs"])))
def test_any_quoted_text_arrives_as_typed(text):
    assert load(Paths, [f"many=['{text}']"]).many == (text,)


@pytest.mark.parametrize("path", ["/données/my walk (2)", "[old]", "a,b", "x=1/y", "?92?"])
def test_paths_outside_hydras_grammar_arrive_whole(path):
    assert load(SessionConfig, [f"calorimetry.export={path}"]).calorimetry.export == path


@pytest.mark.parametrize("code", ["007", "1e3", "1.50", "true"])
def test_text_that_looks_like_a_number_stays_as_typed(code):
    assert load(SessionConfig, [f"participant.id={code}"]).participant.id == code


def test_yamls_old_guesses_are_not_made(tmp_path):
    content = "participant: {id: 007, mass_kg: 070}\nlsl: {publish: no}\n"
    config = load(SessionConfig, [], lab_file(tmp_path, content))
    assert (config.participant.id, config.participant.mass_kg) == ("007", 70)
    assert config.lsl.publish is False
    with pytest.raises(ConfigError, match="'1:30' is refused"):
        load(SessionConfig, [], lab_file(tmp_path, "protocol: {condition_s: 1:30}"))


def test_nothing_is_interpolated(tmp_path):
    path = lab_file(tmp_path, "participant:\n  id: ${oc.env:HOME}\n")
    assert load(SessionConfig, [], path).participant.id == "${oc.env:HOME}"


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("protocol.generation=3", "protocol.generation: .* Did you mean protocol.generations"),
        ("+protcol.generations=3", "protcol.generations: .* Did you mean protocol.generations"),
        (
            "protocol.generations=0",
            "protocol.generations: 0 is refused.*greater than or equal to 1",
        ),
        ("protocol.generations=true", "protocol.generations"),
        ("participant.mass_kg=nan", "participant.mass_kg: .*finite"),
        ("participant.mass_kg=72,5", "participant.mass_kg: '72,5' is refused"),
        ("transport=usb", "transport: 'usb' is refused.*'lsl' or 'direct'"),
        ("walker=robot", "walker: there is no option 'robot'.*recorded, synthetic"),
        ("safety=3", "safety"),
    ],
)
def test_a_bad_setting_is_refused_by_name(override, message):
    with pytest.raises(ConfigError, match=message):
        load(SessionConfig, [override])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_reads_the_same_however_an_editor_saved_it(tmp_path, encoding):
    path = lab_file(tmp_path, "# Gänge\r\nparticipant:\r\n  mass_kg: 61.5\r\n", encoding)
    assert load(SessionConfig, [], path).participant.mass_kg == 61.5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("seed: 1\nseed: 2\n", "line 2 repeats the key seed"),
        ("protocol:\n\tgenerations: 2\n", "not valid YAML"),
        ("- 1\n", "key: value"),
        ('warm_start: "sessions\\2027"\n', "line 1 has a backslash.*single quotes"),
        ('warm_start: "sessions\\today"\n', "warm_start has a backslash.*single quotes"),
        ('calorimetry: {export: "cart\\P01.csv"}\n', "export has a backslash.*single quotes"),
        ("a: &x [1]\nb: *x\n", "alias"),
        ("seed: !!python/object/apply:os.getpid []\n", "not valid YAML"),
        ("#" * 1_000_001, "over 1,000,000 bytes"),
    ],
    ids=range(9),
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, content, message):
    with pytest.raises(ConfigError, match=f"lab.yaml.*{message}"):
        load(SessionConfig, [], lab_file(tmp_path, content))
