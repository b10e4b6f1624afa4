import contextvars
import json
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from zancudo import messages
from zancudo.errors import ComputationError, InputError, Problem, table_argument
from zancudo.messages import (
    EMPTY,
    Message,
    Option,
    Setting,
    Wording,
    ZancudoWarning,
    collect_warnings,
    did_you_mean,
    restore_messages,
    sentences,
    store_messages,
    verbatim,
    warn,
)

CLI, PT = Wording("en", command_line=True), Wording("pt")


def worded(template, wording, **arguments):
    class With(Wording):
        def template(self, code):
            return template if code == "test.it" else super().template(code)

    return With(wording.language, wording.command_line).message(Message("test.it", **arguments))


def test_numbers_take_the_marks_of_the_language():
    assert worded("{x:,.1f} in {year}", PT, x=np.float64(1234.5), year=2024) == "1.234,5 in 2024"
    assert worded("{x:g}", PT, x=np.array([0.5, 0.75])) == "0,5; 0,75"
    plural = {"one": "one row", "other": "{count} rows"}
    assert [worded(plural, CLI, count=n) for n in (1, np.int64(2000))] == ["one row", "2,000 rows"]


def test_lists():
    names = ["Lima", "Piura", "Ica"]
    assert worded("{x!q:or}", PT, x=names) == '"Lima", "Piura" ou "Ica"'
    assert worded("{x:and}", Wording("es"), x=names) == "Lima, Piura e Ica"


def test_empty_advice_leaves_no_space():
    advice = [did_you_mean(word, ["beta"]) for word in ("Betta", "mu")]
    texts = [worded("No. {advice}", CLI, advice=each) for each in advice]
    assert texts == ['No. Did you mean "beta"?', "No."]
    assert sentences(EMPTY, advice[0], EMPTY) == advice[0]
    assert not sentences(EMPTY)


@pytest.mark.parametrize(
    ("argument", "python", "command_line"),
    [
        (Option("step", 0.5), "step=0.5", "--step 0.5"),
        (Option("time_limit"), "time_limit", "--time-limit"),
        (Option("backtest", True), "backtest=True", "--backtest"),
        (Option("solver", "rk4"), 'solver="rk4"', "--solver rk4"),
        (Option("values", flag="set", metavar="NAME=VALUE"), "values", "--set NAME=VALUE"),
        (Setting("absent", "zero"), 'absent = "zero"', 'absent = "zero"'),
        (Setting("year", 2023, prefix="cases."), "year=2023", "--read cases.year=2023"),
        (Setting("only", "a b", "uf", ""), 'only={"uf": "a b"}', '--read "only.uf=a b"'),
    ],
)
def test_each_front_end_has_its_spelling(argument, python, command_line):
    message = Message("text.verbatim", text=argument)
    assert (str(message), CLI.message(message)) == (python, command_line)


def test_a_table_that_is_an_argument_is_advised_as_one():
    advice = Message("text.list", parts=['year = "x"', Setting("year", 2023)])
    with collect_warnings() as found, pytest.raises(InputError) as raised, table_argument("cases"):
        warn(advice)
        raise InputError(Problem(advice, ("cases", "file")))
    assert str(raised.value) == 'cases.file: year = "x", year=2023'
    assert CLI.message(raised.value) == '--cases: year = "x", --read year=2023'
    assert CLI.message(found[0]) == 'year = "x", --read year=2023'


def test_errors_follow_the_environment_and_messages_do_not(monkeypatch):
    problem = Problem(did_you_mean("bet", ["beta"]), ("flows", 2, "rate"), "a.toml", 1200)
    monkeypatch.setenv("ZANCUDO_LANG", "es_PE.UTF-8")
    assert str(InputError(problem)) == 'a.toml, línea 1200, flujo 3, rate: ¿Quiso decir "beta"?'
    assert str(problem) == 'a.toml, line 1200, flow 3, rate: Did you mean "beta"?'


arguments = st.recursive(
    st.text() | st.integers() | st.floats(allow_nan=False) | st.builds(Option, st.text()),
    lambda inner: st.lists(inner) | inner.map(lambda value: Message("text.list", parts=value)),
    max_leaves=5,
)


@given(arguments)
def test_a_message_survives_storage_and_pickling(value):
    message = Message("text.verbatim", text=value)
    assert set(restore_messages(store_messages([message]))) == {message}
    assert pickle.loads(pickle.dumps(ComputationError(message))).message == message


def test_old_text_and_retired_codes_are_shown_as_they_were_written():
    assert restore_messages("first\nsecond") == [verbatim("first"), verbatim("second")]
    retired = [{"code": "gone.code", "arguments": {}, "text": "It was so."}]
    assert restore_messages(json.dumps(retired)) == [verbatim("It was so.")]


@pytest.mark.parametrize("kind", [InputError, ComputationError])
def test_a_user_may_raise_the_public_errors_with_text(kind):
    assert str(kind("my own words")) == "my own words"


def test_a_warning_that_nobody_collects_points_at_the_caller():
    with pytest.warns(ZancudoWarning, match="odd") as caught:
        warn(verbatim("odd"))
    assert caught[0].filename == __file__


def test_each_thread_collects_its_own_warnings():
    together = threading.Barrier(2)

    def work(name):
        with collect_warnings() as found:
            together.wait()
            warn(verbatim(name))
            warn(verbatim(name))
            together.wait()
        return found

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(work, "ab")) == [[verbatim("a")], [verbatim("b")]]
        with collect_warnings() as found:
            pool.submit(contextvars.copy_context().run, warn, verbatim("c")).result()
    assert found == [verbatim("c")]


def test_only_the_files_of_a_topic_are_parsed():
    messages.templates.cache_clear()
    messages.read_catalogue.cache_clear()
    str(did_you_mean("bet", ["beta"]))
    assert messages.read_catalogue.cache_info().currsize == 1
