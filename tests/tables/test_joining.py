"""Tables join on their ids."""

import numpy as np
import pandas as pd
import pytest

from nrfdr import InputError
from nrfdr.tables import read_tables


def test_a_join_matches_pandas_whatever_the_row_order(read):
    rng = np.random.default_rng(0)
    frames = [
        pd.DataFrame({f"z{k}": rng.normal(size=80)}, index=[f"g{i}" for i in rng.permutation(100)[:80]])
        for k in range(3)
    ]
    data = read(*(frame.to_csv() for frame in frames))
    expected = pd.concat(frames, axis=1)
    assert list(data.ids) == list(expected.index)
    np.testing.assert_array_equal(data.z, expected)
    assert data.matched == len(expected.dropna())
    assert f"{data.matched} of {len(expected)} ids matched" in data.describe()


def test_ids_match_as_text(read):
    data = read("id,z\n007,-1.5\nNA,2.5\n", "id,z\nNA,-3.5\n7,4.5\n")
    assert list(data.ids) == ["007", "NA", "7"]
    assert data.z.loc["NA"].to_dict() == {"z_a": 2.5, "z_b": -3.5}


def test_accents_match_however_they_are_stored(read):
    assert read("id,z\nM\u00fcller,-1.5\n", "id,z\nMu\u0308ller,2.5\n").matched == 1


def test_row_numbers_do_not_join_when_there_is_an_id(read):
    data = read('"","probe","z"\n"1",11,-1.5\n"2",12,2.5\n', '"","probe","z"\n"1",12,-3.5\n"2",11,4.5\n')
    assert data.z.loc["11"].tolist() == [-1.5, 4.5]


def test_an_id_that_all_tables_have_comes_first(read):
    data = read("probe,symbol,z\np1,A,-1.5\np2,B,2.5\n", "symbol,z\nB,-3.5\nA,4.5\n")
    assert data.z.loc["A"].tolist() == [-1.5, 4.5]


@pytest.mark.parametrize("order", [1, -1])
def test_without_a_shared_name_the_id_is_the_column_that_matches(read, order):
    tables = ["symbol,ensembl,u\nA,e1,-1.5\nB,e2,2.5\n", "gene,v\ne2,-3.5\ne1,4.5\n"]
    assert read(*tables[::order]).z.loc["e1"].to_dict() == {"u": -1.5, "v": 4.5}


def test_a_join_that_loses_most_rows_is_warned_of(read):
    first = "id,z\nA,-1.5\nB,2.5\nC,0.5\n"
    (warning,) = read(first, "id,z\nA,-1.5\nb,2.5\nc,0.5\n").warnings
    assert "only 1 of the 3 ids" in warning
    assert not read(first, "id,z\nA,-1.5\n").warnings


def test_each_table_may_have_its_own_options(read):
    first, second = "x,key,u,v\n1,A,-1.5,9.5\n2,B,2.5,9.5\n", "code,w\nB,-3.5\nA,4.5\n"
    data = read(first, second, id=["key", "code"], columns=["u", "w"])
    assert data.z.loc["A"].to_dict() == {"u": -1.5, "w": 4.5}


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("id,z\nA,-1.5\nB,1.5\nA,2.5\n", r"b\.csv: duplicate ids.*'A'.*lines 2 and 4"),
        ("id,z\na,-1.5\nb,1.5\n", r"no id is in every table.*'A'.*'a'"),
        ("id,z\nA,-1.5\n,1.5\n", "line 3.*the id is empty"),
        (",z\n0,-1.5\n1,1.5\n", "by position"),
        ("z\n-1.5\n1.5\n", "no id to join on"),
    ],
)
def test_a_join_that_could_pair_the_wrong_rows_is_refused(read, second, message):
    with pytest.raises(InputError, match=message):
        read("id,z\nA,-0.5\nB,0.5\n", second)


def test_duplicates_in_one_table_need_consent(read):
    text = "gene,z\nA,-1.5\nB,1.5\nA,2.5\n"
    with pytest.raises(InputError, match="--allow-duplicates"):
        read(text)
    assert list(read(text, allow_duplicates=True).ids) == ["A", "B", "A"]


def test_one_file_given_twice_is_refused(save, tmp_path):
    path = save("id,z\nA,-1.5\n")
    (tmp_path / "link.csv").symlink_to(path)
    with pytest.raises(InputError, match="given twice"):
        read_tables([path, tmp_path / "link.csv"])


def test_places_match_however_they_are_spelt(read):
    first = "chr,pos,z\n1,100000,-1.5\n2,100000,2.5\n23,7,3.5\n"
    data = read(first, 'CHROM,BP,z\nchrX,7,-4.5\nchr2,1e+05,5.5\n1.0,"100,000",6.5\n')
    assert data.z.T.to_dict("list") == {"1:100000": [-1.5, 6.5], "2:100000": [2.5, 5.5], "X:7": [3.5, -4.5]}


@pytest.mark.parametrize(
    "second",
    [
        "snp,chr,pos,z\n2_5_A_G,2,5,-3.5\n1_5_A_G,1,5,4.5\n",
        "snp,chr,pos,z\n.,2,5,-3.5\nrs1,1,5,4.5\n",
        "snp,chr,pos,z\nrs2,2,6,-3.5\nrs1,1,6,4.5\n",
        "marker,z\n2:5,-3.5\n1:5,4.5\n",
    ],
    ids=["other names", "a missing name", "another build", "places as names"],
)
def test_variants_join_on_their_names_or_else_their_places(read, second):
    data = read("snp,chr,pos,z\nrs1,1,5,-1.5\nrs2,2,5,2.5\n", second)
    assert data.z.to_numpy().tolist() == [[-1.5, 4.5], [2.5, -3.5]]


def test_a_position_alone_is_half_a_key(follow):
    (data,) = follow("chr,pos,z\n1,5,-1.5\n2,6,2.5\n", "chr,pos,z\n1,5,-3.5\n3,6,4.5\n", id="pos")
    assert data.matched == 1


def test_genes_and_variants_join_as_pairs(read, follow):
    data = read("gene,snp,z\nA,r,-1.5\nA,s,2.5\nB,r,3.5\n", "snp,gene,z\nr,B,-4.5\nt,B,5.5\n")
    assert data.z.dropna().T.to_dict("list") == {"B:r": [3.5, -4.5]}
    pairs, halves = follow("snp,gene,z\nr,A,-1.5\ns,A,2.5\n", "snp,gene,z\nr,A,-3.5\ns,B,4.5\n", warns=True)
    assert (pairs.matched, halves.matched) == (1, 2)
    with pytest.raises(InputError, match="no columns for a gene and a variant"):
        read("SNP,gene,t-stat,p-value\nr,A,-1.5,0.2\nr,B,1,0.3\ns,A,1,0.3\n", "SNP,z\nr,-1.5\n")


def test_an_id_of_several_columns_or_with_a_comma_in_its_name(read):
    text = 'u,v,"u,w",z\nA,x,i,-1.5\nA,y,j,2.5\n'
    assert list(read(text, id="u,v").ids) == list(read(text, id=["u", "v"]).ids) == ["A:x", "A:y"]
    assert list(read(text, id="u,w").ids) == ["i", "j"]


def test_ensembl_versions_go_only_where_that_helps_and_is_unambiguous(read):
    def table(*ids):
        return "gene,z\n" + "".join(f"ENSG0000000{name},-1.5\n" for name in ids)

    assert list(read(table("1.4"), table("1.4", "2.1")).ids) == ["ENSG00000001.4", "ENSG00000002.1"]
    data = read(table("1.4", "1.4_PAR_Y", "2.1", "2.2", "3.9"), table("1.5", "1.5_PAR_Y", "2.2", "3"))
    assert [name[11:] for name in data.z.dropna().index] == ["1", "1_PAR_Y", "2.2", "3"]


GENES = "SEPT2 MARCH1 DEC1 SEP15 OCT4 NOV 7SK 5S_rRNA 1-Set2 NKX2-1 MT-CO1 2310009E13Rik 100507436".split()  # noqa: SIM905


@pytest.mark.parametrize(
    "date",
    [
        *(
            "2-Sep",
            "02-SEP",
            "Sep-02",
            "Mar-1",
            "2-Sep-20",
            "02. Sep",
            "01. Mär",
            "1-mars",
            "2-sept.",
            "1-dic",
        ),
        *("2020-09-02", "2020-09-02 00:00:00", "2020/3/1", "9/2/2020", "02/09/20", "02.09.2020", "9月2日"),
        *("September 2, 2020", "44076", "2.31E+19"),
    ],
)
def test_each_spelling_of_a_spoilt_gene_is_warned_of_and_no_gene(read, date):
    (warning,) = read(
        "gene\tz\n" + "".join(f"{name}\t-1.5\n" for name in [*GENES, date, *"abcdefghij"])
    ).warnings
    assert f"the ids {date!r} look like" in warning


def test_two_genes_made_one_date_are_explained(read):
    with pytest.raises(InputError, match="turned gene names into the dates '1-Mar'"):
        read("gene,z\n1-Mar,-1.5\nTP53,0.5\n1-Mar,2.5\n")


def test_numbers_that_are_no_id_do_not_outrank_the_place(read):
    data = read("chr,ps,cases,z\n1,5,90,-1.5\n2,6,91,2.5\n", "chr,ps,cases,z\n2,6,90,-3.5\n3,5,91,4.5\n")
    assert data.z.dropna().T.to_dict("list") == {"2:6": [2.5, -3.5]}
