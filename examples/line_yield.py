"""A factory's first questions, answered from any number of stations' record files.

usage: python line_yield.py RECORD_FILE...    It needs `pip install duckdb`.

A panel is a serial number, however often and wherever it was tested. An ERROR is a fault of the
bench and no verdict, so it counts in neither yield. The queries are a start for your own.
"""

import os
import sys

import duckdb

# Each line is parsed alone, as DuckDB 1.4's read_ndjson can lose the line after one that a crash
# cut short. Such a line is NULL throughout. So is a key that a record lacks, like an ERROR's code.
LINES = """
CREATE TABLE lines AS
WITH texts AS (
    SELECT unnest(string_split(ltrim(content, chr(65279)), chr(10))) AS text  -- without any BOM
    FROM read_text($files)
)
SELECT
    row_number() OVER () AS position,  -- orders the records of one second
    unnest(from_json(TRY_CAST(text AS JSON), '{
        "time": "TIMESTAMP", "serial": "VARCHAR", "model": "VARCHAR", "result": "VARCHAR",
        "reason": "VARCHAR", "code": "INTEGER", "volts": "DOUBLE"
    }'))
FROM texts WHERE text <> ''
"""

PANELS = """
CREATE VIEW runs AS FROM lines WHERE serial IS NOT NULL AND result IS NOT NULL;

CREATE VIEW panels AS
SELECT
    coalesce(arg_max(model, (time, position)), '(not given)') AS model,
    arg_min(result, (time, position)) FILTER (result <> 'ERROR') AS first_verdict,
    arg_max(runs, (time, position)) FILTER (result <> 'ERROR') AS final,
    count(*) FILTER (result <> 'ERROR') AS verdicts
FROM runs
GROUP BY serial
"""

QUESTIONS = {
    "Yield": """
        SELECT
            model,
            count(final) AS judged,
            count(*) FILTER (verdicts > 1) AS retested,
            format('{:.1f}%', 100 * avg((first_verdict = 'PASS')::INT)) AS "first pass",
            format('{:.1f}%', 100 * avg((final.result = 'PASS')::INT)) AS final,
            count(*) FILTER (verdicts = 0) AS "only errors"
        FROM panels GROUP BY model ORDER BY model
    """,
    "VCOM of the panels that passed in the end": """
        WITH passed AS (
            SELECT model, final.code::DOUBLE AS code, final.volts AS volts
            FROM panels WHERE final.result = 'PASS'
        )
        SELECT
            model, unit, count(*) AS panels, round(avg(vcom), 3) AS mean,
            round(stddev_samp(vcom), 3) AS "std dev",
            round(min(vcom), 3) AS least, round(max(vcom), 3) AS most
        FROM passed UNPIVOT (vcom FOR unit IN (code, volts))
        GROUP BY model, unit ORDER BY model, unit
    """,
    # An error's second line is its hint, and a panel can fail for several reasons at once.
    # Blanking the numbers makes reasons of one kind alike.
    "Failures and errors, by reason": r"""
        WITH reasons AS (
            SELECT serial, result, unnest(
                CASE result
                    WHEN 'FAIL' THEN string_split(reason, '; ')
                    ELSE [split_part(reason, chr(10), 1)]
                END
            ) AS words
            FROM runs WHERE result <> 'PASS'
        )
        SELECT
            result, count(DISTINCT serial) AS panels, count(*) AS runs,
            regexp_replace(words, '(^| )[-+]?\d+(\.\d+)?(e[-+]\d+)?\b', '\1#', 'g') AS reason
        FROM reasons GROUP BY ALL ORDER BY result DESC, panels DESC, reason
    """,
}


def print_table(title, answer):
    cells = [["-" if value is None else str(value) for value in row] for row in answer.fetchall()]
    rows = [answer.columns, *cells] if cells else [["none"]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print(f"\n{title}")
    for row in rows:
        print("  ".join(["", *map(str.ljust, row, widths)]).rstrip())


files = list(dict.fromkeys(sys.argv[1:])) or sys.exit(__doc__)
for missing in (name for name in files if not os.path.isfile(name)):
    sys.exit(f"Cannot read the records: there is no file {missing}.")  # DuckDB would skip it
try:
    duckdb.execute(LINES, {"files": files})
except duckdb.Error as error:
    sys.exit(f"Cannot read the records: {str(error).splitlines()[0]}")
duckdb.execute(PANELS)
lines, runs = (len(duckdb.sql(f"FROM {name}")) for name in ("lines", "runs"))
print(f"Records: {runs}. Other lines, which were skipped: {lines - runs}.")
for title, query in QUESTIONS.items():
    print_table(title, duckdb.sql(query))
