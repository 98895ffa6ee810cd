"""Reading cases: a fault is named with its place and cause, and a file as people save it reads like a clean one."""

import gzip
import json
import random

import numpy as np
import pytest

from ops.cli.main import main
from solver import InputError, parse_case, read_case
from solver.io import plain_orders, text
from solver.io.case_file import decode_case, file_of
from tests.solver.known import leaves
from tests.solver.random_books import random_book


def good_book():
    limits, sub = {"price_min": -500, "price_max": 3000}, {"period": 1, "quantity": 5, "price": 10}
    return {
        "format": 1,
        "periods": 4,
        "zones": [{"id": "A", **limits}, {"id": "Zürich", **limits}, {"id": "hub", "virtual": True}],
        "orders": [
            {"id": "s", "zone": "A", "period": 1, "side": "sell", "quantity": 60, "price": 10, "merit": 1},
            {"id": "d", "zone": "Zürich", "period": 2, "side": "buy", "quantity": 50.5, "price": 90},
        ],
        "blocks": [
            {"id": "p", "zone": "A", "side": "sell", "price": 20, "quantities": {"1": 5}},
            {"id": "c", "zone": "A", "side": "sell", "price": 20, "quantities": {"2": 5}, "parents": ["p"]},
            {"id": "in", "zone": "A", "side": "buy", "price": 20, "quantities": {"1": 5}, "loop": "o"},
            {"id": "out", "zone": "A", "side": "sell", "price": 30, "quantities": {"2": 4}, "loop": "o"},
        ],
        "storage_orders": [{"id": "b", "zone": "A", "energy": 10, "charge": 5, "discharge": [5, 5, 0, 5]}],
        "flexible_orders": [{"id": "f", "zone": "A", "side": "buy", "price": 30, "quantity": 5}],
        "complex_orders": [{"id": "m", "zone": "A", "orders": [{"id": "m1", **sub}], "fixed_term": 100}],
        "lines": [{"id": "L", "from": "A", "to": "Zürich", "capacity_forward": [9, 9, 9, 9], "capacity_backward": 9}],
        "line_sets": [{"id": "S", "lines": ["L"], "ramp_up": 5}],
        "flow_based": [
            {
                "id": "R",
                "zones": ["A", "Zürich"],
                "constraints": [{"id": "k", "period": 1, "ram": 5, "ptdf": {"A": 1}}],
                "long_term_rights": [{"id": "r", "from": "A", "to": "Zürich", "capacity": 3}],
                "borders": [{"id": "x", "from": "A", "to": "Zürich"}],
            }
        ],
        "rules": {},
    }


ABSENT = object()
NAN = float("nan")
# The entry, its changed fields, and the words that the message must hold.
FAULTS = [
    ("", {"format": 2}, "`format`"),
    ("", {"periods": ABSENT}, "lacks the field `periods`"),
    ("", {"periods": 0}, "`periods`|>= 1"),
    ("", {"periods": 10**9}, "`periods`|1500"),
    ("", {"block": []}, "unknown field `block`|did you mean `blocks`"),
    ("", {"orders": {}}, "`orders`|a list"),
    ("", {"orders": [7]}, "orders[0]|an object"),
    ("", {"orders": [NAN]}, "orders[0]: expected an object, got NaN"),
    ("zones.0", {"ramp_up": True}, "`ramp_up`: expected a number or a list or null, got true"),
    ("", {"zones": []}, "zones|at least one"),
    ("rules", {"curtailment_penalty": "cubic"}, "curtailment_penalty|'cubic', only 'none' or"),
    ("rules", {"max_delta": 5}, "rules|unknown field `max_delta`|did you mean `max_delta_p`"),
    ("rules", {"pun_tolerance": [5, -1]}, "rules|pun_tolerance"),
    ("zones.1", {"id": "A"}, "zones[1] ('A')|duplicate id"),
    ("zones.0", {"price_min": 3001}, "zones[0] ('A')|must be below"),
    ("zones.0", {"ramp_up": [1, 2]}, "zones[0] ('A')|`ramp_up` has 2 values|4 periods"),
    ("zones.0", {"ramp_up": -1}, "zones[0] ('A')|`ramp_up`|>= 0"),
    ("zones.0", {"daily_ramp": {"threshold_up": 1}}, "zones[0] ('A')|lacks the field `reserve_up`"),
    ("orders.1", {"zone": "X"}, "orders[1] ('d')|unknown zone 'X'"),
    ("orders.1", {"id": "s"}, "orders[1] ('s')|duplicate id|orders[0]"),
    ("orders.1", {"id": 7}, "orders[1]|`id`|text"),
    ("orders.1", {"id": "\ud800"}, "orders[1]|Unicode"),
    ("orders.1", {"price": NAN}, "orders[1] ('d')|`price` is NaN"),
    ("orders.1", {"quantity": float("inf")}, "orders[1] ('d')|`quantity` is infinite"),
    ("orders.1", {"quantity": 0}, "orders[1] ('d')|`quantity`|> 0"),
    ("orders.1", {"quantity": "50"}, "orders[1] ('d')|`quantity`|a number"),
    ("orders.1", {"quantity": True}, "orders[1] ('d')|`quantity`|a number"),
    ("orders.1", {"quantity": 10**400}, "orders[1] ('d')|`quantity`"),
    ("orders.1", {"price": 3000.01}, "orders[1] ('d')|3000.01 is outside the limits|-500 to 3000"),
    ("orders.1", {"price": ABSENT}, "orders[1] ('d')|lacks the field `price`"),
    ("orders.1", {"price_full": -501}, "orders[1] ('d')|`price_full`|outside the limits"),
    ("orders.1", {"price_full": 95}, "orders[1] ('d')|below `price` for a buy"),
    ("orders.1", {"period": 5}, "orders[1] ('d')|period 5 is beyond"),
    ("orders.1", {"period": 1.5}, "orders[1] ('d')|`period`|whole number"),
    ("orders.1", {"span": 4}, "orders[1] ('d')|period 5 is beyond|span"),
    ("orders.1", {"side": "bid"}, "orders[1] ('d')|`side`|'bid'|'buy' or 'sell'"),
    ("orders.1", {"side": "sell", "period": 1, "merit": 1}, "orders[1] ('d')|`merit` number 1 is already used by 's'"),
    ("orders.1", {"pun": True}, "orders[1] ('d')|`pun`|`merit`"),
    ("orders.0", {"price_full": 20}, "orders[0] ('s')|`merit`|step order"),
    ("blocks.0", {"min_ration": 0.5}, "blocks[0] ('p')|unknown field `min_ration`|did you mean `min_ratio`"),
    ("blocks.0", {"min_ratio": 1.5}, "blocks[0] ('p')|`min_ratio`|<= 1"),
    ("blocks.0", {"id": "d"}, "blocks[0] ('d')|duplicate id|orders[1]"),
    ("blocks.0", {"parents": ["c"]}, "blocks[1] ('c')|cycle: 'c' -> 'p' -> 'c'"),
    ("blocks.0", {"parents": ["p"]}, "blocks[0] ('p')|cycle"),
    ("blocks.0", {"parents": ["s"]}, "blocks[0] ('p')|unknown parent 's'"),
    ("blocks.0", {"price": -501}, "blocks[0] ('p')|outside the limits"),
    ("blocks.0", {"quantities": {"5": 1}}, "blocks[0] ('p')|period 5"),
    ("blocks.0", {"quantities": {"noon": 1}}, "blocks[0] ('p')|`quantities`|key"),
    ("blocks.0", {"quantities": {"1": NAN}}, "blocks[0] ('p')|`quantities.1` is NaN"),
    ("blocks.0", {"quantities": {}}, "blocks[0] ('p')|`quantities`"),
    ("flexible_orders.0", {"periods": [9]}, "flexible_orders[0] ('f')|period 9"),
    ("flexible_orders.0", {"zone": "X"}, "flexible_orders[0] ('f')|unknown zone"),
    ("complex_orders.0", {"side": "buy"}, "complex_orders[0] ('m')|scalable"),
    ("complex_orders.0", {"min_power": {"1": 5}}, "complex_orders[0] ('m')|min_power"),
    ("complex_orders.0.orders.0", {"id": "s"}, "complex_orders[0].orders[0] ('s')|duplicate id"),
    ("complex_orders.0.orders.0", {"price": 5000}, "('m')|'m1'|outside the limits"),
    ("complex_orders.0.orders.0", {"price": NAN}, "('m')|'m1'|NaN"),
    ("complex_orders.0.orders.0", {"stop": True}, "('m')|'m1'|unknown field `stop`"),
    ("complex_orders.0.orders.0", {"scheduled_stop": True, "period": 4}, "('m')|'m1'|first three hours"),
    ("lines.0", {"capacity_forward": [1, 2, 3]}, "lines[0] ('L')|`capacity_forward` has 3 values|4 periods"),
    ("lines.0", {"capacity_forward": [1, NAN, 3, 4]}, "lines[0] ('L')|`capacity_forward[1]` is NaN"),
    ("lines.0", {"tariff": []}, "lines[0] ('L')|`tariff` has 0 values"),
    ("lines.0", {"to": "X"}, "lines[0] ('L')|unknown zone 'X'"),
    ("lines.0", {"to": "A"}, "lines[0] ('L')|same zone"),
    ("lines.0", {"loss": 3}, "lines[0] ('L')|`loss`|< 1"),
    ("line_sets.0", {"lines": ["M"]}, "line_sets[0] ('S')|unknown line 'M'"),
    ("flow_based.0", {"zones": ["A", "X"]}, "flow_based[0] ('R')|unknown zone 'X'"),
    ("flow_based.0.constraints.0", {"ptdf": {"X": 1}}, "('R')|('k')|'X'"),
    ("flow_based.0.constraints.0", {"period": 5}, "('R')|('k')|period 5"),
    ("zones.0", {"price_max": ABSENT}, "zones[0] ('A')|lacks the field `price_max`"),
    ("zones.0", {"max_import": -1}, "zones[0] ('A')|`max_import`|>= 0"),
    ("zones.0", {"max_export": [1, 2]}, "zones[0] ('A')|`max_export` has 2 values"),
    ("zones.2", {"price_min": 0}, "zones[2] ('hub')|virtual hub|`price_min`"),
    ("zones.2", {"max_import": 5}, "zones[2] ('hub')|virtual hub|`max_import`"),
    ("", {"zones": [{"id": "hub", "virtual": True}]}, "zones|no virtual hub"),
    ("orders.1", {"zone": "hub"}, "orders[1] ('d')|virtual hub"),
    ("blocks.0", {"zone": "hub"}, "blocks[0] ('p')|virtual hub"),
    ("flexible_orders.0", {"zone": "hub"}, "flexible_orders[0] ('f')|virtual hub"),
    ("complex_orders.0", {"zone": "hub"}, "complex_orders[0] ('m')|virtual hub"),
    ("storage_orders.0", {"zone": "hub"}, "storage_orders[0] ('b')|virtual hub"),
    ("storage_orders.0", {"zone": "X"}, "storage_orders[0] ('b')|unknown zone 'X'"),
    ("storage_orders.0", {"id": "p"}, "storage_orders[0] ('p')|duplicate id|blocks[0]"),
    ("storage_orders.0", {"level": 11}, "storage_orders[0] ('b')|`level` 11|10 MWh"),
    ("storage_orders.0", {"efficiency": 0}, "storage_orders[0] ('b')|`efficiency`|> 0"),
    ("storage_orders.0", {"efficiency": 90}, "storage_orders[0] ('b')|`efficiency`|<= 1"),
    ("storage_orders.0", {"cost": -1}, "storage_orders[0] ('b')|`cost`|>= 0"),
    ("storage_orders.0", {"charge": [1]}, "storage_orders[0] ('b')|`charge` has 1 values"),
    ("blocks.0", {"loop": "o"}, "blocks[1] ('c')|parent 'p' is in loop 'o'"),
    ("blocks.1", {"loop": "o"}, "blocks[1] ('c')|`loop` has no `parents`"),
    ("blocks.3", {"exclusive_group": "g"}, "blocks[3] ('out')|`loop` has no `exclusive_group`"),
    ("blocks.3", {"zone": "Zürich"}, "blocks[3] ('out')|loop 'o' must lie in one zone|'in'"),
    ("line_sets.0", {"reversed": ["M"]}, "line_sets[0] ('S')|`reversed`|'M'"),
    ("line_sets.0", {"reversed": ["L", "L"]}, "line_sets[0] ('S')|`reversed`|twice"),
    ("line_sets.0", {"capacity_forward": 5, "capacity_backward": -6}, "line_sets[0] ('S')|no flow in period 1"),
    ("line_sets.0", {"id": "L"}, "line_sets[0] ('L')|duplicate id|lines[0]"),
    ("flow_based.0", {"intuitive": True}, "flow_based[0] ('R')|`intuitive`|`long_term_rights`"),
    ("flow_based.0.long_term_rights.0", {"to": "hub"}, "('R')|long_term_rights[0] ('r')|'hub' is not in the region"),
    ("flow_based.0.long_term_rights.0", {"to": "A"}, "('R')|('r')|same zone"),
    ("flow_based.0.long_term_rights.0", {"capacity": -1}, "('R')|('r')|capacity|>= 0"),
    ("flow_based.0.long_term_rights.0", {"capacity": [1]}, "('R')|('r')|`capacity` has 1 values"),
    ("flow_based.0.long_term_rights.0", {"id": "S"}, "long_term_rights[0] ('S')|duplicate id|line_sets[0]"),
    ("flow_based.0.borders.0", {"id": "r"}, "flow_based[0].borders[0] ('r')|duplicate id"),
    ("flow_based.0.borders.0", {"from": "X"}, "('R')|borders[0] ('x')|'X' is not in the region"),
    ("flow_based.0", {"zones": ["A", "Zürich", "hub"]}, "('R')|`borders`|'hub'"),
]


def changed(entry, fields):
    target = book = good_book()
    for key in filter(None, entry.split(".")):
        target = target[int(key) if key.isdigit() else key]
    target.update(fields)
    for key in [key for key, value in fields.items() if value is ABSENT]:
        del target[key]
    return book


def test_a_line_set_of_an_older_case_may_have_the_id_of_a_line():
    book = changed("line_sets.0", {"id": "L"}) | {"flow_based": []}
    assert parse_case(book).line_sets[0].id == "L"


def refusal(data, tmp_path, capsys):
    (tmp_path / "case.json").write_bytes(data)
    assert main(["verify", str(tmp_path / "case.json"), str(tmp_path / "result.json")]) == 2
    printed = capsys.readouterr()
    assert printed.out == ""
    return printed.err


@pytest.mark.parametrize(("entry", "fields", "words"), FAULTS, ids=[words for *_, words in FAULTS])
def test_a_fault_is_named_with_its_entry_in_a_file_and_in_data(entry, fields, words, tmp_path, capsys):
    book = changed(entry, fields)
    with pytest.raises(InputError) as caught:
        parse_case(book)
    for message in (refusal(json.dumps(book).encode(), tmp_path, capsys), str(caught.value)):
        assert [word for word in words.split("|") if word not in message] == [], message


CLEAN = json.dumps(good_book(), indent=1, ensure_ascii=False)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "is empty"),
        (b"[]", "must be a JSON object"),
        (b'{"format": 1,\n "periods": }', "line 2, column 13: is not valid JSON"),
        (CLEAN[:300].encode(), "not valid JSON"),
        (CLEAN.encode() * 2, "not valid JSON"),
        (b"[" * 100_000, "nested too deeply"),
        (b'{"periods": ' + b"9" * 5000 + b"}", "too many digits"),
        (gzip.compress(CLEAN.encode())[:-20], "damaged gzip"),
        (bytes(range(256)), "not valid"),
        (CLEAN.replace('"price": 90', '"price": 90, "price": 9').encode(), "('d'): the field `price` is given twice"),
        (CLEAN.replace('"1": 5', '"1": 5, "1": 6').encode(), "('p'): the field `quantities.1` is given twice"),
        (CLEAN.replace('"rules"', '"blocks": [], "rules"').encode(), "the field `blocks` is given twice"),
        (CLEAN.replace('"rules"', '"orders": [], "rules"').encode(), "the field `orders` is given twice"),
        (CLEAN.replace('"id": "d"', r'"id": "\u003a", "price": 9').encode(), "the field `price` is given twice"),
        (CLEAN.replace('"price": 90', '"price": 1e999').encode(), "('d'): `price` is infinite"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_broken_text_is_refused(data, words, tmp_path, capsys):
    assert words in refusal(data, tmp_path, capsys)


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        gzip.compress(CLEAN.encode("utf-8-sig")),
        CLEAN.replace('"period": 2', '"period": 2.0').replace("50.5", "5.05E+1").encode(),
        CLEAN.replace('"price": 90', '"price": 90, "price_full": null, "span": 1').encode(),
        json.dumps(good_book(), sort_keys=True).encode(),
    ],
    ids=["bom", "utf-16", "windows-1252", "crlf", "gzip", "floats", "defaults", "escapes"],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(data):
    assert repr(parse_case(data)) == repr(parse_case(good_book()))


@pytest.mark.parametrize(
    ("entry", "fields"),
    [
        ("orders.1", {"period": 2.0}),
        ("orders.1", {"period": np.int64(2), "quantity": np.float64(50.5)}),
        ("lines.0", {"capacity_forward": np.full(4, 9)}),
        ("blocks.0", {"quantities": {1: 5}}),
    ],
)
def test_data_as_programs_build_it_reads_like_a_file(entry, fields):
    assert repr(parse_case(changed(entry, fields))) == repr(parse_case(good_book()))


@pytest.mark.parametrize("indent", [None, 1])
def test_orders_are_read_in_batches_whatever_their_ids_hold(indent, monkeypatch):
    monkeypatch.setattr(plain_orders, "BATCH_BYTES", 1)
    order = good_book()["orders"][1]
    extras = [{}, {"span": 1}, {"span": 2}, {"price_full": 80}, {"price_full": 90}, {"pun": False}]
    ids = ["},{", '},{"id":', 'a}, {"b', "x:y", "]", "\\"]
    book = good_book() | {"orders": [order | extra | {"id": name} for name, extra in zip(ids, extras, strict=True)]}
    written = json.dumps(book, indent=indent)
    assert file_of(decode_case(written.encode(), check_keys=True)) == file_of(parse_case(book))
    pieces = written.split('"quantity": 50.5')
    for at in range(1, len(pieces)):
        twice = '"quantity": 50.5'.join([*pieces[:at], ', "quantity": 1' + pieces[at], *pieces[at + 1 :]])
        with pytest.raises(InputError, match=rf"orders\[{at - 1}\].*`quantity` is given twice"):
            parse_case(twice.encode())


def test_all_faults_are_listed_at_once_up_to_a_limit():
    order = good_book()["orders"][1]
    with pytest.raises(InputError, match="and 980 more") as caught:
        parse_case(good_book() | {"orders": [order | {"id": f"o{n}", "zone": "X"} for n in range(3000)]})
    assert caught.value.problems[999].place == "orders[999] ('o999')"


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    for path in (tmp_path / "absent.json", tmp_path):
        with pytest.raises(InputError, match=f"{path.name}: cannot be read"):
            read_case(path)


def test_a_file_that_unpacks_beyond_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match="larger than the limit of 1 MiB"):
        parse_case(gzip.compress(b" " * 2**21))


def test_a_long_chain_of_parents_is_no_cycle():
    block = good_book()["blocks"][0]
    chain = [block | {"id": f"b{n}", "parents": [f"b{n - 1}"] if n else []} for n in range(5000)]
    assert len(parse_case(good_book() | {"blocks": chain}).blocks) == 5000


def test_any_wrong_value_anywhere_is_refused_or_read_but_never_crashes():
    rng, refused = random.Random(1), 0
    wrong = [None, "", "x", [], {}, [[]], [None], {"a": {}}, True, -1, 0, 0.5, 1e30, 10**30, NAN, "\udc00"]
    for seed in range(600):
        target = book = random_book(seed)
        path, _ = rng.choice(list(leaves(book)))
        *way, last = path[: rng.randint(1, len(path))]
        for key in way:
            target = target[key]
        target[last] = rng.choice(wrong)
        outcomes = []
        for form in (book, json.dumps(book).encode()):
            try:
                outcomes.append(parse_case(form).periods)
            except InputError as error:
                outcomes.append([problem.place for problem in error.problems])
        assert outcomes[0] == outcomes[1]
        refused += isinstance(outcomes[0], list)
    assert refused > 400
