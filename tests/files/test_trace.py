import gzip
import io

import numpy as np
import pandas as pd
import pytest

from bhlab.files import trace
from bhlab.files.trace import read_trace

BITS = np.array([[0, 1500.5, 7], [12_000, 0, 0]])


def written(write, *args, **options):
    buffer = io.BytesIO()
    write(buffer, *args, **options)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        written(np.save, BITS),
        gzip.compress(written(np.save, BITS)),
        written(np.savetxt, BITS),
        written(np.savetxt, BITS, delimiter=",", header="a,b,c"),
        written(pd.DataFrame(BITS).to_csv),
        written(pd.DataFrame(BITS).to_csv, index=False),
        written(pd.DataFrame(BITS).to_excel, index=False),
        written(pd.DataFrame(BITS, columns=[*"abc"]).to_parquet),
        "0;1500.5;7\n\n12000;0;0\n",
        "0,1500.5,7,\n12000,0,0,\n",
        str(BITS.tolist()),
    ],
    ids=range(11),
)
def test_forms_of_one_trace(save, content):
    assert read_trace(save(content)).tolist() == BITS.tolist()


@pytest.mark.parametrize("content", ["219,7\n5,6\n", ",219,7\n0,5,6\n", "7, 219\n6,5\n", "6,5\n"])
def test_a_header_of_ids_sets_the_order(save, content):
    assert read_trace(save(content), ids=("7", "219")).tolist() == [[6, 5]]


def test_one_terminal(save):
    assert read_trace(save("0\n5\n")).tolist() == [[0], [5]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("5,2\n3\n", "row 2"),
        ("5 2\n3\n", "row 2"),
        ("a,b\n1,2\n1,\n", "row 3"),
        ("5,,2\n", "row 1"),
        ("a,b\n1,-2\n", r"bits\[0, 1\] is -2"),
        ("a,b\n", "needs numbers"),
        (written(np.save, BITS[0]), "a row for each slot"),
        (written(np.save, np.array([[{}]])), "holds no numbers"),
        (written(np.save, BITS)[:-1], "damaged"),
        ("5,5\n" * 9, "limit of 10 values"),
    ],
    ids=range(10),
)
def test_bad_traces(save, monkeypatch, content, cause):
    monkeypatch.setattr(trace, "MAX_TRACE_VALUES", 10)
    with pytest.raises(ValueError, match=rf"sample\.csv: .*{cause}"):
        read_trace(save(content))
