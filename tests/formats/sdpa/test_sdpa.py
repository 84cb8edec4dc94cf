import gzip
import lzma
import random
from fractions import Fraction

import pytest

import clrs
from clrs import FormatError, read

# min x1 + x2 such that x1 >= 2, [[x1, 1], [1, x2]] is PSD and x2 >= 0
SPARSE = """\
* a scalar, a 2 x 2 block and a scalar
2 = m
3 = blocks
(-1, 2, -1) = sizes
{+1.0,+1.0e+00}
0 1 1 1 2
0 2 1 2 -1
1 1 1 1 1
1 2 1 1 1
2 2 2 2 1
2 3 1 1 1
"""
DENSE = """\
2
3
-1 2 -1
1 1
{ {2} { {0, -1}, {-1, 0} } {0} }
{ {1} { {1, 0}, {0, 0} } {0} }
{ {0} { {0, 0}, {0, 1} } {1} }
"""
EMPTY_CONSTRAINT = "2/1/1/1 {cost}/0 1 1 1 3/1 1 1 1 1"
CONTENT = (
    [1, 1],
    [
        {((1, 1), 0, 0): 2, (2, 0, 1): -1, (2, 1, 0): -1},
        {((1, 1), 0, 0): 1, (2, 0, 0): 1},
        {(2, 1, 1): 1, ((3, 1), 0, 0): 1},
    ],
)


@pytest.fixture
def load(tmp_path):
    """Read text, in which / also ends a line, or bytes."""

    def load(data, name="problem"):
        path = tmp_path / name
        path.write_bytes(data.replace("/", "\n").encode() if isinstance(data, str) else data)
        return read(path)

    return load


def content(problem):
    """c, and the entries of F_0 .. F_m by (variable, row, column)."""
    matrices = [
        {
            (name, *position): Fraction(str(value))
            for name, matrix in form.psd.items()
            for position, value in matrix.entries.items()
        }
        for form in [problem.objective, *problem.constraints]
    ]
    return [Fraction(str(constraint.rhs)) for constraint in problem.constraints], matrices


@pytest.mark.parametrize("text", [SPARSE, DENSE])
@pytest.mark.parametrize("name", ["a.dat-s", "a.dat", "a.dat-s.txt", "a.gz"])
def test_content_decides_the_format(load, text, name):
    problem = load(text, name)
    assert problem.objective.maximize
    assert list(problem.psd_sizes.items()) == [((1, 1), 1), (2, 2), ((3, 1), 1)]
    assert content(problem) == CONTENT


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("\n", " \n\n"),
        (" ", "\t"),
        (" ", "\xa0"),
        (" = ", "="),
        (" = ", " "),
        ("* a", '  "a'),
        ("+1.0,", "+1.0,\n"),
        ("(-1, ", "(-1,\n"),
        ("e+00}", "D+00} = c"),
        ("0 2 1 2 -1", "(0, 2, 2, 1, -1)"),
        ("0 2 1 2 -1", "0 2 1 2 -1\n0 2 2 1 -1.0"),
        ("0 2 1 2 -1", "0 2 1 2 -1 * why\n* more\n2 2 1 1 -0.0"),
        ("2 3 1 1 1\n", "2 3 1 1 1"),
    ],
)
def test_ways_of_typing(load, old, new):
    assert content(load(SPARSE.replace(old, new))) == CONTENT


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lzma.compress])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_ways_of_saving(load, pack, encoding):
    assert content(load(pack(f"* Lovász…\n{SPARSE}".encode(encoding)))) == CONTENT


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.1", Fraction(1, 10)),
        (".1", Fraction(1, 10)),
        ("-.7", Fraction(-7, 10)),
        ("+30e-1", 3),
        ("-2.", -2),
        (".1E+1", 1),
        ("2.5d-01", Fraction(1, 4)),
        ("1e-400", Fraction(1, 10**400)),
        ("0." + "3" * 100, Fraction(10**100 // 3, 10**100)),
    ],
)
def test_numbers_stay_exact(load, text, value):
    assert content(load(f"1/1/1/{text}/0 1 1 1 {text}")) == ([value], [{(1, 0, 0): value}, {}])


def test_blocks_without_entries_exist(load):
    problem = load("1/3/1 3 -2/1/1 1 1 1 1")
    assert problem.psd_sizes == {1: 1, 2: 3, (3, 1): 1, (3, 2): 1}


def test_no_constraints(load):
    assert content(load("0/1/1/0 1 1 1 -1")) == ([], [{(1, 0, 0): -1}])


def test_a_file_valid_in_both_formats_needs_a_sign(load):
    both = "1/1/-5/1/0 1 1 1 3/1 1 1 1 1"
    assert content(load(both, "a.dat-s"))[1] == [{((1, 1), 0, 0): 3}, {((1, 1), 0, 0): 1}]
    assert len(content(load("1/1/-5/1/{0 1 1 1 3}/{1 1 1 1 1}", "a.dat-s"))[1][1]) == 5
    with pytest.raises(FormatError, match="valid both as sparse records and as dense rows"):
        load(both, "a.dat")


def test_a_coincidence_of_counts_does_not_decide_the_format(load):
    assert content(load("1/2/2 -1/1/0 1 2 1 3/1 1 1 1 1"))[1][1] == {(1, 0, 0): 1}
    assert len(content(load("1/1/-5/1/9 8 7 6 5/1 2 3 4 5"))[1][1]) == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("* a comment", "ends while reading the number of constraints"),
        ("2/1/2/1", "line 4: the file ends while reading the vector c"),
        ("1.5/1/2/1", "line 1: expected the number of constraints"),
        ("-1/1/2/1", "line 1: the number of constraints is -1"),
        ("1/0/2/1", "line 2: the number of blocks is 0"),
        ("1/1/0/1", "line 3: a block size is 0"),
        ("1/1/2 2/1", "line 3: too many numbers for the block sizes"),
        ("1/1/= sizes/1", "line 3: expected the block sizes"),
        ("2/1/2/1/0 1 1 1 1", "line 5: too many numbers for the vector c"),
        ("1/1/2/1,5/0 1 1 1 1", "line 4: too many numbers for the vector c"),
        ("1/1/2/1/0 1 1 2 1/0 1 2 1 2", "line 6: .* already set on line 5"),
        ("1/1/2/1/0 1 1 2 1//0 1 1 2 1", "line 7: .* already set on line 5"),
        ("1/1/2/1/0 1 1 1 0/0 1 1 1 1", "line 6: .* already set on line 5"),
        ("1/1/2/1/0 1 1 2 1/0 1 2 1 1/0 1 2 1 1", "line 7: .* already set on line 6"),
        ("1/1/2/1/2 1 1 1 1", "line 5: the matrix number 2 is outside 0 to 1"),
        ("1/1/2/1/0 0 1 1 1", "line 5: the block number 0 is outside 1 to 1"),
        ("1/1/2/1/0 1 3 1 1", "line 5: the row 3 is outside 1 to 2"),
        ("1/1/2/1/0 1 1 -1 1", "line 5: the column -1 is outside 1 to 2"),
        ("1/1/-2/1/0 1 1 2 1", "line 5: block 1 is diagonal"),
        # Its eight numbers would also make two symmetric 2 x 2 matrices.
        ("1/1/2/1/0 1 1 1 3/1 1 1", "line 6: the record is cut off"),
        ("1/1/2/1/0 1 1 1 3/1 1 1 1 0,5", "line 6: the record has 6 fields"),
        ("1/1/2/1/0 1 1 1 nan", "line 5: 'nan'"),
        ("1/1/2/1/0 1 1 1 2*3", r"line 5: '2\*3'"),
        ("1/1/2/1/0 1 1 1 1e", "line 5: '1e'"),
        ("1/1/2/1/0 1 1 1 1e99999999999", "line 5: .* out of range"),
        ("1/1/2/1/1 2/3 4/1 0/0 1", "line 6: block 1 of matrix 0 is not symmetric"),
        ("1/1/2/1/1 2/2 4/1 0/0", "line 8: .* 7 numbers, where a dense file needs 8"),
        (b"1\n1\n1\n1\n0 1 1 1 \x961", "line 5: .* not a finite decimal"),
        (b"PK\x03\x04\x14\0\0\0", "neither a text file"),
        (gzip.compress(SPARSE.encode(), mtime=0)[:-9], "damaged or cut off"),
        (lzma.compress(SPARSE.encode())[:-9], "damaged or cut off"),
    ],
)
def test_faults_name_the_file_and_the_line(load, text, message):
    with pytest.raises(FormatError, match=rf"faulty\.dat-s\b.*{message}"):
        load(text, "faulty.dat-s")


@pytest.mark.parametrize("seed", range(30))
def test_random_problems_in_both_formats(load, seed):
    rng = random.Random(seed)
    sizes = [rng.choice([-5, -2, -1, 1, 2, 3, 5]) for _ in range(rng.randint(1, 3))]
    costs = [rng.randint(-9, 9) for _ in range(rng.randint(1, 4))]
    matrices, records, rows = [{} for _ in range(len(costs) + 1)], [], []
    for k, entries in enumerate(matrices):
        for block, size in enumerate(sizes, start=1):
            full = [[0] * abs(size) for _ in range(abs(size))]
            for i in range(abs(size)):
                for j in range(i + 1) if size > 0 else [i]:
                    value = full[i][j] = full[j][i] = rng.choice([0, rng.randint(-99, 99)])
                    row, column = rng.sample([i + 1, j + 1], 2)
                    records.append(f"{k} {block} {row} {column} {value}")
                    if value and size > 0:
                        entries[block, i, j] = entries[block, j, i] = value
                    elif value:
                        entries[(block, i + 1), 0, 0] = value
            rows += full if size > 0 else [[full[i][i] for i in range(-size)]]
    rng.shuffle(records)

    header = [str(len(costs)), str(len(sizes)), str(sizes)[1:-1], str(costs)[1:-1]]
    for body in (records, [str(row)[1:-1] for row in rows]):
        assert content(load("\n".join(header + body))) == (costs, matrices)


def test_damage_is_only_ever_a_format_error(load):
    rng = random.Random(1)
    messages = []
    for _ in range(300):
        text = rng.choice([SPARSE, DENSE])
        at = rng.randrange(len(text))
        try:
            load(text[:at] + rng.choice("\n -.e7x=*") + text[at + rng.choice([1, 3, 999]) :])
        except FormatError as error:
            messages.append(str(error))
    assert len(messages) > 100
    assert all("problem" in message for message in messages)


def test_sdpa_example_is_the_same_in_both_formats(shared_data):
    sparse, dense = (read(shared_data / "sdplib" / f"example1.{end}") for end in ("dat-s", "dat"))
    assert content(sparse) == content(dense)


def test_the_solution_has_the_sides_and_signs_of_the_file(load):
    result = clrs.solve(load(SPARSE), duality_gap_threshold=1e-30, verbose=False)

    def values(blocks):
        return [float(entry) for name in [(1, 1), 2, (3, 1)] for entry in blocks[name].entries()]

    assert float(result.primal_objective) == pytest.approx(5 / 2)
    assert float(result.dual_objective) == pytest.approx(5 / 2)
    assert [float(value) for [value] in result.x] == pytest.approx([2, 1 / 2])
    assert values(result.X) == pytest.approx([0, 2, 1, 1, 1 / 2, 1 / 2])
    assert values(result.Y) == pytest.approx([3 / 4, 1 / 4, -1 / 2, -1 / 2, 1, 0])


def test_a_matrix_without_records_is_still_a_constraint(load):
    assert content(load(EMPTY_CONSTRAINT.format(cost=5))) == (
        [1, 5],
        [{(1, 0, 0): 3}, {(1, 0, 0): 1}, {}],
    )


def test_an_empty_constraint_with_a_cost_is_not_solved(load):
    assert not clrs.solve(load(EMPTY_CONSTRAINT.format(cost=5)), verbose=False).success


def test_a_certificate_speaks_of_the_files_own_sides(sdpa):
    problem = sdpa("1 / 1 / -2 / 1 / 0 1 1 1 1 / 1 1 1 1 1 / 1 1 2 2 -1")  # x >= 1 and -x >= 0
    certificate = clrs.certify(problem, clrs.solve(problem, verbose=False))
    assert str(certificate).startswith("Proved: the file's primal is infeasible")
