import contextlib
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from engine import InputError
from engine.readers.matrix_text import matrix_text, parse_matrices, parse_matrix, text_variables
from engine.readers.models import model_of
from engine.readers.traces import read_trace, trace_text

FORMS = [
    "1 -2; 0.5 4",
    "1,-2;0.5,4",
    "1 -2\n0.5 4\n",
    "1 -2;\n0.5 4;",
    "1, −2\r\n\r\n0.5, 4",
    "1\t-2\n0,5\t4",
    "1 -2\n1/2 4",
    "[1 -2; .5 4]",
    "[1, -2\n 0.5, 4]",
    "a = [1 -2; 1/2 2^2];  % it's a comment",
    "%{\nA = 7\n%}\nclear; clc\nm = 2; B = [0; 1];\nA = [1 -m; ...  wrapped\n 1/m m*m];\nK = lqr(A, B, 1, 1);",
    "A = [1 0.5; -2 4]';",
    "A = [3 - 2, -2; 1 / 2, +4]",
    "A = [eye(1) -2*ones(1, 1); 0.5 4] + zeros(2)",
    "A = diag([1 4]) + diag(-2, 1) + diag([.5], -1);",
    "A = [[1; 0.5] [-2; 4]]",
    "A = [[1 -2]; [0.5 4]]",
    "A = eye(2); A(1,2) = -2; A(2, 1) = 0.5; A(2,2) = sqrt(16);",
    "A = [1 0; 0 2] * [1 -2; .25 2]",
    "A =\n\n   1.0e+03 *\n\n    0.0010   -0.0020\n    0.0005    0.0040\n",
    "   1.0e-01 *\n\n  Column 1\n\n    10\n 5\n\n  Column 2\n\n -20\n 40",
    "A = \n       x1   x2\n   x1    1   -2\n   x2  0.5    4\n \n  B = \n       u1\n   x1   0\n   x2   1\n",
    "[[1, -2], [0.5, 4]]",
    "[\n  [1, -2],\n  [0.5, 4],\n]",
    "[[ 1.  -2. ]\n [ 0.5  4. ]]",
    "[[ 1.\n  -2. ]\n [ 5.e-01\n  4. ]]",
    "array([[ 1. , -2. ],\n       [ 0.5,  4. ]], dtype=float32)",
    "import numpy as np\n\nA = np.array([[3 -2, 1/2],  # transposed\n  [-2, 2**2]]).T\nprint(A)",
    "A = np.array([[1, 2], [1, 4]]) * np.array(((1, -1), (0.5, 1)))",
    "A = np.diag([1, 4]) @ np.eye(2)\nA[0, 1] = -2\nA[1, 0] = np.float64(0.5)",
    "```matlab\nA = [1 -2; 0.5 4];\n```",
    "System matrix (discrete)\nx1,x2\n1,-2\n0.5,4",
]


@pytest.mark.parametrize("text", FORMS)
def test_ways_of_writing_one_matrix(text):
    assert parse_matrix("A", text).tolist() == [[1, -2], [0.5, 4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("1 2; 3", "row 2 has 1 entries, but row 1 has 2"),
        ("[[1, 2], [3]]", "row 2 has 1 entries"),
        ("[1 2; 3 4", "brackets"),
        ("[1 2i]", "complex"),
        ("[1 NaN]", "finite"),
        ("[1 1/0]", "finite"),
        ("[1 1e999]", "finite"),
        ("[1 k]", "“k” is not a number"),
        ("[1.5.5 2]", "not understood"),
        ("A = [1 2]; A(:, 1) = 0;", "Line 1"),
        ("A = 1;\nfor k = 1:3\n A = A + 1;\nend", "Line 3: A is set inside a loop"),
        ("A = 1; [A, B] = ssdata(sys);", "not understood"),
        ("A = np.eye(2)\nA *= 2", "not understood"),
        ("A = np.eye(2)\nfor k in range(2):\n    A = A * 2", "inside a loop"),
        ("P = [1 2]; Q = [3 4];", r"several matrices \(P, Q\)"),
        ("[[0. 0. ... 0. 0.]\n [1. 1. ... 1. 1.]]", "left entries out"),
        ("__import__('os').getcwd()", "a number or matrix is needed"),
        ("eye(100000)", "limit"),
        ("[" * 500 + "]" * 500, "nested deeper"),
        ("A = [1 1];" + "A = [A A];" * 60, "limit"),
        ("1,234\t2,345\n3,456\t4,567", "could be"),
    ],
)
def test_refusals_name_their_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_matrix("A", text)


@given(arrays(float, array_shapes(min_dims=2, max_dims=2), elements=st.floats(allow_nan=False, allow_infinity=False)))
def test_text_round_trips_exactly(matrix):
    printed = np.array2string(matrix, floatmode="unique", max_line_width=40)
    for text in (matrix_text(matrix), repr(matrix.tolist()), printed):
        assert parse_matrix("A", text).tolist() == matrix.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "1 2; 3 4\n\n5 6; 7 8",
        "A1 = [1 2; 3 4]; A2 = [5 6; 7 8]",
        "[[[1, 2], [3, 4]], [[5, 6], [7, 8]]]",
        "[np.array([[1, 2], [3, 4]]), np.array([[5, 6], [7, 8]])]",
        str(np.arange(1.0, 9).reshape(2, 2, 2)),
        "[1 2; 3 4]\n[5 6; 7 8]",
        "1,2\n3,4\n5,6\n7,8",
    ],
)
def test_ways_of_writing_a_set(text):
    assert parse_matrices("The set", text).tolist() == [[[1, 2], [3, 4]], [[5, 6], [7, 8]]]


LINUX = """PING host (192.0.2.1) 56(84) bytes of data.
64 bytes from 192.0.2.1: icmp_seq=2 ttl=57 time=11.2 ms
64 bytes from 192.0.2.1: icmp_seq=2 ttl=57 time=11.9 ms (DUP!)
From 192.0.2.9 icmp_seq=3 Destination Host Unreachable
no answer yet for icmp_seq=4
64 bytes from 192.0.2.1: icmp_seq=4 ttl=57 time=1300 ms

--- host ping statistics ---
5 packets transmitted, 2 received, 60% packet loss, time 4005ms
"""
MAC = """PING host (192.0.2.1): 56 data bytes
Request timeout for icmp_seq 0
64 bytes from 192.0.2.1: icmp_seq=1 ttl=57 time=9.1 ms
Request timeout for icmp_seq 2
64 bytes from 192.0.2.1: icmp_seq=3 ttl=57 time=9.1 ms
5 packets transmitted, 2 packets received, 60.0% packet loss
"""
WINDOWS = """Pinging 192.0.2.1 with 32 bytes of data:
Request timed out.
Reply from 192.0.2.1: bytes=32 time<1ms TTL=64
Reply from 192.0.2.9: Destination host unreachable.
Reply from 192.0.2.1: bytes=32 time=4ms TTL=64
Request timed out.
    Packets: Sent = 5, Received = 3, Lost = 2 (40% loss),
Approximate round trip times in milli-seconds:
    Minimum = 0ms, Maximum = 4ms, Average = 2ms
"""
TRACES = [
    LINUX,
    MAC,
    WINDOWS,
    "10101",
    "when,seq,lost,remark\n" + "".join(f"2026-01-05 10:00:0{at},{at},{at % 2},fine\n" for at in range(1, 6)),
    "1 0 1 0 1",
    "[1, 0, 1, 0, 1]",
    "1\n0\n1\n0\n1",
    "Received\nFALSE\nTRUE\nFALSE\nTRUE\nFALSE",
    "time;seq;lost\n0,1;1;1\n0,2;2;0\n0,3;3;1\n0,4;4;0\n0,5;5;1",
]


@pytest.mark.parametrize("text", TRACES)
def test_ways_of_writing_a_trace(text):
    assert read_trace(text).lost.tolist() == [True, False, True, False, True]


@pytest.mark.parametrize(
    "text", ["7 8 10 11", "65534\n65535\n1\n2", "time,seq\n.1,7\n.2,10\n.3,8\n.4,11", "10\n11\n13\n14"]
)
def test_sequence_numbers_may_wrap_and_arrive_late(text):
    assert read_trace(text).lost.tolist() == [False, False, True, False, False]


def test_the_meaning_of_one_is_shown_as_assumed():
    assert read_trace("0 1 1").assumed and not read_trace("lost\n0\n1").assumed
    assert read_trace("0 1 1", ones_lost=False).lost.tolist() == [True, False, False]


@given(st.lists(st.booleans(), min_size=2, max_size=350))
def test_traces_round_trip(lost):
    assert read_trace(trace_text(np.array(lost)), ones_lost=False).lost.tolist() == lost


@pytest.mark.parametrize(
    ("text", "message"),
    [("1 99999999999", "limit"), ("0.5 0.7", "whole"), ("seq,lost\n1,\n2,", "empty"), ("5,6\n7,8", "column")],
)
def test_bad_traces(text, message):
    with pytest.raises(InputError, match=message):
        read_trace(text)


MODELS = [
    "s = tf('s'); G = (s + 1)/(s^2 - 2*s)",
    "sys = ss([1 2; 3 4], [0; 1], [1 0], 0); d = c2d(sys, 0.1, 'zoh');",
    "zeros = []; poles = [1+2i 1-2i]; gain = 3; Ts = 0",
    "G = zpk([1], [2 3], 4, 0.1)",
    "A,1,2\n,3,4\nB,1\n,0\nTs,0.1\ncontinuous",
    "num = conv([1 1], 2); den = blkdiag(1)",
]
PIECES = [
    *"[](){};,'\"=+-*/^.@%#\n\t 019eij",
    "...",
    "A",
    "eye",
    "diag",
    "tf",
    "ss",
    "np.",
    "1e308",
    "end",
    "if",
    "é",
    "²",
]


def test_mangled_text_gives_a_result_or_an_input_error():
    rng = random.Random(0)
    readers = [
        lambda text: parse_matrix("A", text),
        lambda text: parse_matrices("A", text),
        lambda text: model_of(text_variables(text)),
        lambda text: model_of(text_variables(text, table=True)),
        read_trace,
    ]
    for _ in range(4000):
        text = rng.choice(FORMS + TRACES + 4 * MODELS)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(["", *PIECES]) + text[at + rng.choice([0, 0, 1, 4]) :]
        for reader in readers:
            with contextlib.suppress(InputError):
                result = reader(text)
                assert not isinstance(result, np.ndarray) or np.isfinite(result).all()


def test_a_stray_number_in_a_set_is_not_dropped():
    with pytest.raises(InputError, match="one size"):
        parse_matrices("The set", "1 2\n3 4\n\n1")
