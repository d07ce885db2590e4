import os
import sys
import uuid

import pyarrow as pa
import pytest
import xorsketch
import xorsketch.spark
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

COLUMNS = """id, id / 8 AS x, CAST(id AS DECIMAL(12, 2)) AS d, timestamp_micros(id * 999999937) AS at,
    date_from_unix_date(CAST(id AS INT)) AS day, CASE id % 3 WHEN 0 THEN 'a,"b"' WHEN 1 THEN '' END AS s"""


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    builder = SparkSession.builder.master("local-cluster[2,1,1024]").config(
        map={
            "spark.driver.host": "127.0.0.1",
            "spark.ui.enabled": False,
            "spark.sql.shuffle.partitions": 2,
            "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
        }
    )
    with builder.getOrCreate() as session:
        yield session


def rows(df):
    return sorted(map(tuple, df.collect()), key=repr)


def test_a_sketch_matches_files_whatever_the_partitions_and_zone(spark, command, tmp_path):
    df = spark.sql(f"SELECT {COLUMNS} FROM range(0, 3000, 1, 20)")
    df.write.parquet(str(tmp_path / "parquet"))
    spark.conf.set("spark.sql.session.timeZone", "Asia/Kathmandu")
    options = {"header": True, "escape": '"', "timestampFormat": "yyyy-MM-dd HH:mm:ss.SSSSSSXXX"}
    df.where("id > 0").coalesce(2).write.options(**options).csv(str(tmp_path / "csv"))
    sketch = xorsketch.spark.sketch(df, capacity=100)
    spark.conf.set("spark.sql.session.timeZone", "America/Los_Angeles")
    assert xorsketch.spark.sketch(df.repartition(3), capacity=100) == sketch
    assert xorsketch.build(tmp_path / "parquet", capacity=100, threads=1) == sketch

    (tmp_path / "sketch").write_bytes(sketch.to_bytes())
    assert command("diff", tmp_path / "sketch", tmp_path / "parquet") == ""
    assert command("diff", tmp_path / "sketch", tmp_path / "csv", status=1).count("\n") == 1


def test_ids_meet_those_of_the_command(spark, command, tmp_path):
    df = spark.sql("SELECT id - 50 AS id, 'x' AS note FROM range(0, 3000, 1, 4)")
    (tmp_path / "sketch").write_bytes(xorsketch.spark.sketch(df, capacity=100, ids="id").to_bytes())
    (tmp_path / "ids.csv").write_text("".join(f"{id}\n" for id in ["id", *range(-49, 2951)]))
    assert command("diff", tmp_path / "sketch", tmp_path / "ids.csv", status=1) == "< -50\n> 2950\n"

    other = df.where("id != -7").selectExpr("id", "'y' AS note")
    assert rows(xorsketch.spark.diff(df, other, ids="id")) == [("a", -7)]
    with_null = df.selectExpr("nullif(id, 5) AS id")
    with pytest.raises(xorsketch.BadInputError, match="null"):
        xorsketch.spark.diff(df, with_null, ids="id")
    with pytest.raises(xorsketch.BadInputError, match="null"):
        xorsketch.spark.sketch(with_null, capacity=100, ids="id")


def test_uuids_meet_those_of_the_command(spark, command, tmp_path):
    ids = [str(uuid.UUID(int=number << 100 | 0xABC)) for number in range(1, 5)]
    df = spark.createDataFrame(pa.table({"id": [id.upper() for id in ids[:3]]})).repartition(2)
    (tmp_path / "sketch").write_bytes(xorsketch.spark.sketch(df, capacity=100, ids="id").to_bytes())
    (tmp_path / "ids.csv").write_text("\n".join(["id", *ids[1:]]))
    assert command("diff", tmp_path / "sketch", tmp_path / "ids.csv", status=1) == f"< {ids[0]}\n> {ids[3]}\n"

    other = spark.createDataFrame(pa.table({"id": ids[1:]}))
    assert rows(xorsketch.spark.diff(df, other, ids="id")) == [("a", ids[0]), ("b", ids[3])]


def test_a_sketch_that_the_driver_cannot_take_is_refused_before_the_scan(spark):
    df = spark.sql("SELECT CAST(raise_error('scanned') AS LONG) AS id FROM range(1)")
    with pytest.raises(xorsketch.UsageError, match=r"spark\.driver"):
        xorsketch.spark.sketch(df, capacity=150_000_000, ids="id")


def test_a_task_that_fails_once_counts_once(spark, tmp_path):
    marker = tmp_path / "failed"

    def flaky(batches):
        from pyspark import TaskContext

        yield from batches
        if (TaskContext.get().partitionId(), TaskContext.get().attemptNumber()) == (1, 0):
            marker.write_text(str(os.getppid()))
            raise RuntimeError("lost after all its rows had gone")

    df = spark.range(0, 60_000, 1, 3)
    assert xorsketch.spark.sketch(df.mapInArrow(flaky, df.schema)) == xorsketch.build(df.toArrow())
    assert int(marker.read_text()) != os.getpid()
    assert rows(xorsketch.spark.diff(df.mapInArrow(flaky, df.schema), df.where("id != 30000"))) == [
        ("a", 30_000)
    ]


def test_diff_grows_its_sketch(spark):
    found = xorsketch.spark.diff(spark.range(0, 50_000), spark.range(3000, 50_001), capacity=10)
    assert sorted(found.collect()) == [*(("a", id) for id in range(3000)), ("b", 50_000)]


def test_repeated_rows_are_counted(spark):
    def table(*ids):
        return spark.sql(f"SELECT explode(array{ids}) AS id")

    a, b = table(1, 1, 1, 1, 2, 2, 3, 3, 3, 5, 5), table(1, 1, 4, 5, 5)
    assert rows(xorsketch.spark.diff(a, b)) == [("a", id) for id in (1, 1, 2, 2, 3, 3, 3)] + [("b", 4)]
    counted = xorsketch.spark.sketch(a.repartition(3), duplicates="count")
    assert len(xorsketch.diff(counted, b.toArrow()).only_a) == 7


def test_rows_are_told_apart_by_value(spark):
    def table(*values):
        return spark.sql(f"SELECT * FROM VALUES {', '.join(values)} AS t(x, `y.z`, l, m)")

    a = table(
        "(1, NULL, array(array(1), array(2)), map(1, 1))",
        "(2, 2, NULL, map(1, 1, 2, 2))",
        "(3, 3, array(array(1, 2)), NULL)",
    )
    b = table(
        "(NULL, 1L, array(array(1), array(2)), map(1, 1))",
        "(2, 2L, NULL, map(2, 2, 1, 1))",
        "(3, 3L, array(array(1), array(2)), NULL)",
    )
    found = xorsketch.spark.diff(a, b.select("m", "l", "`y.z`", F.col("x").alias("X")))
    assert found.columns == ["side", "x", "y.z", "l", "m"]
    assert [row[:3] for row in rows(found)] == [("a", 1, None), ("a", 3, 3), ("b", 3, 3), ("b", None, 1)]
    assert rows(xorsketch.spark.diff(a.limit(0), a.limit(0))) == []
    with pytest.raises(xorsketch.MismatchError, match="only a has"):
        xorsketch.spark.diff(a, b.drop("m"))


def test_the_manual(spark, run_examples):
    run_examples("Spark")


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("CAST(2.49 AS decimal(9,2))", "CAST(2 AS decimal(38,0))"),
        ("18014398509481985L", "CAST(18014398509481984L AS double)"),
        ("array(named_struct('n', 18014398509481985L))", "array(named_struct('n', 18014398509481984D))"),
        ("'07'", "7L"),
        ("map('k', 16777217)", "map('k', CAST(16777216 AS float))"),
        ("'Ada' COLLATE UTF8_LCASE", "'ADA' COLLATE UTF8_LCASE"),
        ("array('x ' COLLATE UTF8_BINARY_RTRIM)", "array('x' COLLATE UTF8_BINARY_RTRIM)"),
        ("'Ada' COLLATE UNICODE_CI", "'ADA'"),
        ("true", "DATE '2020-01-01'"),
    ],
)
def test_values_that_a_union_would_join_are_told_apart_or_refused(spark, ours, theirs):
    a, b = (spark.sql(f"SELECT {value} AS v") for value in (ours, theirs))
    try:
        sides = sorted(row.side for row in xorsketch.spark.diff(a, b).collect())
    except xorsketch.MismatchError as error:
        assert "cast" in str(error)
    else:
        assert sides == ["a", "b"]


def test_variants_differ_where_their_json_does_not(spark):
    day, text = "CAST(DATE '2020-01-02' AS variant)", "CAST('2020-01-02' AS variant)"
    places = ["{0}", "to_variant_object(array({0}, {1}))", "to_variant_object(map('k', array({1}, {0})))"]

    def table(first, second):
        values = [place.format(first, second) for place in places] + [
            "parse_json('[1, {\"a\": null}]')",
            "NULL",
        ]
        return spark.sql(" UNION ALL ".join(f"SELECT {at} AS id, {v} AS v" for at, v in enumerate(values)))

    found = xorsketch.spark.diff(table(day, text), table(text, day))
    assert rows(found.select("side", "id")) == [(side, id) for side in "ab" for id in range(3)]


def test_types_that_widen_without_loss_still_compare(spark):
    a = spark.sql("SELECT 7 AS n, CAST(1.5 AS decimal(5,1)) AS d, array(1.5F) AS f, NULL AS s")
    b = spark.sql(
        "SELECT 7L AS n, CAST(1.5 AS decimal(9,3)) AS d, array(1.5D) AS f, CAST(NULL AS string) AS s"
    )
    assert xorsketch.spark.diff(a, b).isEmpty()


def test_a_compact_sketch_takes_any_column_name(spark):
    df = spark.range(50).selectExpr("id AS `x.y`", "id % 3 AS `back``tick`")
    sketch = xorsketch.spark.sketch(df, 100, compact=True, duplicates="count")
    assert sketch.compact
    assert not xorsketch.diff(sketch, pa.table({"x.y": range(50), "back`tick": [n % 3 for n in range(50)]}))
