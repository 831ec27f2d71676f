"""A study is written out again with its alleles swapped or flipped, and must read back as it was."""

import numpy as np
import pandas as pd
import pytest

from nrfdr import InputError

COMPLEMENT = str.maketrans("ACGT", "TGCA")
PAIRS = [(a, b) for a in "ACGT" for b in "ACGT" if a != b] * 4
STUDY = pd.DataFrame(PAIRS, columns=["A1", "A2"]).assign(Z=np.linspace(-3, 4, len(PAIRS)))
STUDY.insert(0, "SNP", [f"rs{k}" for k in STUDY.index])
PALINDROMIC = (STUDY.A1.str.translate(COMPLEMENT) == STUDY.A2).to_numpy()
SWAP, HALF = STUDY.index // 12 % 2 == 1, STUDY.index >= 24


def rewritten(swap=False, flip=False):
    table, swap, flip = STUDY.copy(), np.broadcast_to(swap, len(STUDY)), np.broadcast_to(flip, len(STUDY))
    table.loc[swap, ["A1", "A2"]] = STUDY.loc[swap, ["A2", "A1"]].to_numpy()
    table.loc[swap, "Z"] *= -1
    for column in ("A1", "A2"):
        table.loc[flip, column] = table.loc[flip, column].str.translate(COMPLEMENT)
    return table


def text(table, **names):
    return table.rename(columns=names).to_csv(index=False)


@pytest.mark.parametrize(
    ("flip", "said"),
    [(False, "0 on the other strand"), (True, "48 on the other strand")],
)
def test_on_one_strand_throughout_every_variant_is_kept(read, flip, said):
    data = read(text(STUDY), text(rewritten(SWAP, flip)[::-1]))
    np.testing.assert_array_equal(data.z, np.c_[STUDY.Z, STUDY.Z])
    for fact in ("24 swapped", said, "16 A/T or C/G kept", "0 dropped"):
        assert fact in data.describe()


def test_on_mixed_strands_the_palindromic_variants_are_dropped(read):
    data = read(text(STUDY), text(rewritten(SWAP, HALF)))
    np.testing.assert_array_equal(data.z.iloc[:, 1], STUDY.Z.mask(PALINDROMIC))
    assert "16 that could be A/T or C/G dropped" in data.describe()


def test_other_variants_at_the_same_id_are_dropped_and_counted(read):
    first, second = STUDY.copy(), rewritten(SWAP)
    first.loc[:3, ["A1", "A2"]] = [["A", "C"], ["AT", "A"], ["AT", "A"], ["A", "G"]]
    second.loc[:3, ["A1", "A2"]] = [["A", "G"], ["a", "at"], ["ATT", "A"], [None, None]]
    data = read(text(first), text(second))
    np.testing.assert_array_equal(data.z.iloc[:4, 1], [np.nan, -STUDY.Z[1], np.nan, np.nan])
    assert "3 dropped as their alleles do not match" in data.describe()


def test_a_variant_that_the_first_study_lacks_follows_the_second(read):
    data = read(text(STUDY[:24]), text(STUDY), text(rewritten(SWAP, True)))
    np.testing.assert_array_equal(data.z.iloc[:, 1:], np.c_[STUDY.Z, STUDY.Z])


def test_the_studies_of_a_long_table_are_aligned(read):
    data = read(text(pd.concat([STUDY.assign(study="a"), rewritten(SWAP).assign(study="b")])), by="study")
    np.testing.assert_array_equal(data.z, np.c_[STUDY.Z, STUDY.Z])


@pytest.mark.parametrize(
    "write",
    [
        lambda t: text(t, A1="EFFECT_ALLELE", A2="NON_EFFECT_ALLELE"),
        lambda t: text(
            t.replace({"A1": {"A": 1, "C": 2, "G": 3, "T": 4}, "A2": {"A": 1, "C": 2, "G": 3, "T": 4}})
        ),
        lambda t: text(t.drop(columns="A2")),
        lambda t: text(
            t.assign(REF=STUDY.A1, ALT=STUDY.A2, TEST="ADD").drop(columns="A2"), SNP="ID", Z="Z_STAT"
        ),
        lambda t: text(
            t.assign(AF_Allele2=0.5, Z=np.sign(t.Z), p_value=0.5), A1="Allele2", A2="Allele1", Z="BETA"
        ),
        lambda t: text(t.assign(Direction="+-"), A1="Allele1", A2="Allele2", Z="Zscore"),
    ],
    ids=["named", "digits", "one allele", "PLINK 2", "SAIGE", "METAL"],
)
def test_each_way_of_naming_the_effects_allele(read, write):
    data = read(text(STUDY), write(rewritten(SWAP)))
    np.testing.assert_array_equal(np.sign(data.z.iloc[:, 1]), np.sign(STUDY.Z))


def test_with_one_allele_from_each_study_a_complement_is_dropped(read):
    swap = STUDY.index < 3  # A/C, A/G and A/T.
    data = read(*(text(table.drop(columns="A2")) for table in (STUDY, rewritten(swap))))
    np.testing.assert_array_equal(data.z.iloc[:, 1], STUDY.Z.mask(STUDY.index == 2))


def test_ref_and_alt_are_asked_about_unless_every_table_names_them_so(read, follow):
    second = text(rewritten(SWAP), A1="ALT", A2="REF")
    of_alt, of_ref = follow(text(STUDY), second)
    np.testing.assert_array_equal(np.c_[of_alt.z.iloc[:, 1], -of_ref.z.iloc[:, 1]], np.c_[STUDY.Z, STUDY.Z])
    np.testing.assert_array_equal(read(text(STUDY, A1="ALT", A2="REF"), second).z.iloc[:, 1], STUDY.Z)


def test_unsigned_p_values_are_left_as_they_are(read):
    second = rewritten(SWAP, HALF).assign(Z=0.5)
    assert (read(text(STUDY), text(second, Z="P")).z.iloc[:, 1] > 0).all()


def test_a_study_with_no_alleles_is_warned_of(read):
    (warning,) = read(text(STUDY), text(STUDY[["SNP", "Z"]])).warnings
    assert "b.csv names no effect allele" in warning


def test_variants_that_share_an_id_are_told_apart(read):
    data = read(
        "SNP,A1,A2,Z\nrs1,C,A,1.5\nrs1,G,A,-2.5\nrs2,C,A,3.5\n", "SNP,A1,A2,Z\nrs2,C,A,4.5\nrs1,A,G,5.5\n"
    )
    assert data.z.fillna(0).T.to_dict("list") == {
        "rs1:A:C": [1.5, 0],
        "rs1:A:G": [-2.5, -5.5],
        "rs2": [3.5, 4.5],
    }


def test_an_insertion_and_its_mirror_deletion_are_kept_alone_but_not_joined(read):
    first = "SNP,A1,A2,Z\nv,A,AT,1.5\nv,AT,A,-2.5\nrs2,C,A,3.5\n"
    assert read(first).z["Z"].to_dict() == {"v:A:AT": 1.5, "v:AT:A": -2.5, "rs2": 3.5}
    data = read(first, "SNP,A1,A2,Z\nrs2,C,A,4.5\nv,A,AT,5.5\n")
    assert list(data.z.dropna(how="all").index) == ["rs2"]
    assert "2 indels dropped" in data.describe()


def as_metal(table):
    return text(table.assign(Direction="+"), SNP="MarkerName", A1="Allele1", A2="Allele2", Z="Zscore")


def as_plink2(table):
    listed = table.assign(REF=STUDY.A2, ALT=STUDY.A1, TEST="ADD").drop(columns="A2")
    return text(listed, SNP="ID", Z="Z_STAT")


@pytest.mark.parametrize(
    ("tool", "effect", "other"),
    [(as_metal, "Allele2", "Allele1"), (as_plink2, "ALT", "REF"), (text, "inc", "dec")],
)
def test_an_answer_about_one_tables_alleles_leaves_a_tools_alone(follow, tool, effect, other):
    first = rewritten(HALF)
    readings = follow(tool(first), text(rewritten(SWAP), A1=effect, A2=other))
    (right,) = [data for data in readings if data.sources[1].alleles[0] == effect]
    np.testing.assert_array_equal(right.z, np.c_[first.Z, first.Z])


def test_a_pair_for_each_table_overrules_a_tool(read):
    data = read(as_metal(STUDY), text(STUDY, A1="Allele1", A2="Allele2"), alleles=["Allele2", "Allele1"] * 2)
    assert [source.alleles[0] for source in data.sources] == ["Allele2", "Allele2"]


def test_alleles_of_any_names_are_aligned_if_all_tables_use_them(read):
    data = read(*(text(table, A1="inc", A2="dec") for table in (STUDY, rewritten(SWAP))))
    np.testing.assert_array_equal(data.z, np.c_[STUDY.Z, STUDY.Z])


def test_unsigned_p_values_need_no_effect_allele(read):
    data = read(text(STUDY), text(rewritten(SWAP).assign(Z=1.0), A1="ALT", A2="REF", Z="P"))
    np.testing.assert_array_equal(data.z, np.c_[STUDY.Z, 0 * STUDY.Z])


def test_a_merged_table_is_refused_unless_its_studies_share_their_effect_alleles(read):
    np.testing.assert_array_equal(read(text(STUDY.merge(STUDY, on="SNP"))).z, np.c_[STUDY.Z, STUDY.Z])
    with pytest.raises(InputError, match="differ in their effect alleles, 'A1_x', 'A1_y'"):
        read(text(STUDY.merge(rewritten(SWAP), on="SNP")))


def test_ids_that_are_places_match_with_or_without_chr(read):
    places = [f"{1 + k % 22}:{500 + k}" for k in STUDY.index]
    data = read(text(STUDY.assign(SNP=places)), text(rewritten(SWAP).assign(SNP=[f"chr{x}" for x in places])))
    np.testing.assert_array_equal(data.z, np.c_[STUDY.Z, STUDY.Z])
    assert "'chr' was dropped" in data.describe()


@pytest.mark.parametrize(("test", "changes"), [("ADD", True), ("DOM", False), ("REC", False), ("AGE", False)])
def test_only_an_additive_test_changes_sign_with_its_allele(read, test, changes):
    def plink(table):
        return text(table.assign(TEST=test, OBS_CT=90), SNP="ID", A2="OMITTED", Z="Z_STAT")

    data = read(plink(STUDY), plink(rewritten(SWAP)))
    np.testing.assert_array_equal(data.z.iloc[:, 1], STUDY.Z if changes else rewritten(SWAP).Z)
    assert ["24 variant(s) have their alleles swapped" in x for x in data.warnings] == [True] * (not changes)


@pytest.mark.parametrize("order", [("Allele1", "Allele2"), ("Allele2", "Allele1")])
def test_unclear_alleles_that_need_no_alignment_are_read_with_a_warning(read, follow, order):
    tables = text(STUDY, A1=order[0], A2=order[1]), text(STUDY)
    data = read(*tables)
    np.testing.assert_array_equal(data.z, np.c_[STUDY.Z, STUDY.Z])
    assert data.sources[0].alleles == order
    signs = [np.sign(each.z.prod(axis=1).sum()) for each in follow(*tables, warns=True)]
    assert signs == ([1, -1] if order[0] == "Allele1" else [-1, 1])
