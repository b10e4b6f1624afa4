import tomllib

from zancudo.files.documents import key_lines

TEXT = '''\
about = """
[[flows]] # not a table
rate = "x\\""""" # a "quote
when = 1979-05-27 07:32:00.5
"a.b" . 'c=' = 1.5
events = [
  { at = 1, set = { S = 2 } }, # ]
  { at = 2.5, places = ["]", 'x'] },
]
[[flows]]
rate = 1
[[ flows ]]
[flows.inner]
rate = 2
[initial.at.010101]
I = 1'''


def test_each_key_is_found_on_its_line():
    assert len(tomllib.loads(TEXT)["flows"]) == 2
    expected = {
        ("about",): 1,
        ("when",): 4,
        ("a.b", "c="): 5,
        ("events", 0, "set", "S"): 7,
        ("events", 1, "places", 1): 8,
        ("flows", 0, "rate"): 11,
        ("flows", 1): 12,
        ("flows", 1, "inner", "rate"): 14,
        ("initial", "at", "010101", "I"): 16,
    }
    assert expected.items() <= key_lines(TEXT).items()
