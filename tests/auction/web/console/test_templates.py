from pathlib import Path

TEMPLATES = Path(__file__).parents[4] / "templates"


def test_no_line_of_a_template_is_longer_than_one_of_the_source():
    files = sorted(TEMPLATES.rglob("*.html"))
    too_long = [
        f"{file.relative_to(TEMPLATES)}:{number}"
        for file in files
        for number, line in enumerate(file.read_text().splitlines(), 1)
        if len(line) > 120
    ]
    assert files and not too_long
