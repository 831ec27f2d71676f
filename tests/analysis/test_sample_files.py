"""Matrices and sample sheets as people bring them: each must give the same values under the same names."""

import gzip
import shlex

import numpy as np
import pandas as pd
import pytest

from nrfdr import InputError
from nrfdr.analysis.matrix_file import open_matrices
from nrfdr.analysis.sample_files import read_sample_files

RNG = np.random.default_rng(0)
NAMES = [f"{group}-{k}" for group in ("ctl", "trt") for k in (1, 2, 3, 10, 11, 12)]
GENES = pd.Index([f"g{k}" for k in range(40)], name="gene")
MATRIX = pd.DataFrame(RNG.normal(8, 1, (40, 12)).round(3), index=GENES, columns=NAMES)
OTHER = MATRIX + RNG.normal(size=(40, 12)).round(3)
SHEET = pd.DataFrame({"sample": NAMES, "group": ["control"] * 6 + ["treated"] * 6})
SHUFFLED = [9, 2, 8, 10, 11, 3, 7, 4, 5, 6, 12, 1]


@pytest.fixture
def read(tmp_path):
    def save(contents, name):
        if isinstance(contents, pd.DataFrame):
            contents = contents.to_csv(index=not isinstance(contents.index, pd.RangeIndex))
        (tmp_path / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return str(tmp_path / name)

    def call(*matrices, sheet=SHEET, group="group", covariates=(), sample_column=None, **reading):
        paths = [save(matrix, f"{name}.csv") for name, matrix in zip("abc", matrices, strict=False)]
        sheet = save(sheet, "sheet.csv")
        return read_sample_files(paths, sheet, group, covariates, reading, sample_column=sample_column)

    return call


def check(files, *expected, names=NAMES, warns=None):
    for layer, matrix in zip(files.layers.values(), expected or [MATRIX], strict=True):
        assert sorted(layer.columns) == sorted(map(str, names))
        assert sorted(layer.index) == sorted(matrix.index)
        np.testing.assert_allclose(layer.loc[matrix.index, [*map(str, names)]], matrix, rtol=1e-12)
    assert list(files.groups[[*map(str, names)]]) == list(SHEET["group"])
    assert [warns in text for text in files.warnings] == [True] if warns else not files.warnings


def headed(headings, matrix=MATRIX):
    return matrix.set_axis(list(headings), axis=1)


@pytest.mark.parametrize(
    "spell",
    [
        "aligned/{name}.sorted.bam",
        r"C:\runs\2024-1-3\{name}.raw",
        "{dotted}",
        "X.data.run1.{dotted}.bam",
        "{upper}",
        "LFQ intensity {name}",
        "{name}Aligned.sortedByCoord.out.bam",
        "{name}_S{k}_L001",
        "GSM9000{k}_{name}.CEL.gz",
        "{name}/{name}.bam",
        "raw{name}",
    ],
)
def test_decorated_headings_are_matched_with_a_note(read, spell):
    headings = [
        spell.format(name=name, dotted=name.replace("-", "."), upper=name.upper(), k=k)
        for name, k in zip(NAMES, SHUFFLED, strict=True)
    ]
    files = read(headed(headings).iloc[:, ::-1])
    check(files)
    assert "12 of them in another spelling" in files.notes[0]


@pytest.mark.parametrize(
    ("names", "headings"),
    [
        (SHUFFLED, "X{}"),
        (SHUFFLED, "run2/{}.bam"),
        (SHUFFLED, "{:03d}"),
        (list("ABCDEFGHIJKL"), "sample{}"),
        ([f"KO_{k}{end}" for end in ("", "_treated") for k in range(6)], "{}.bam"),
    ],
)
def test_short_names_are_not_found_inside_longer_ones(read, names, headings):
    check(read(headed(map(headings.format, names)), sheet=SHEET.assign(sample=names)), names=names)


@pytest.mark.parametrize("heading", ["{}", "bam/{}.bam"])
def test_the_sheet_may_have_the_file_names(read, heading):
    names = [f"fastq/{name}.fastq.gz" for name in NAMES]
    check(read(headed(map(heading.format, NAMES)), sheet=SHEET.assign(sample=names)), names=names)


def test_several_measures_of_each_sample_are_refused_with_a_flag_that_chooses(read):
    both = pd.concat([OTHER.add_prefix("Intensity "), MATRIX.add_prefix("LFQ intensity ")], axis=1)
    with pytest.raises(InputError, match="'ctl-1' could be any of the columns") as refusal:
        read(both)
    check(read(both, columns=shlex.split(str(refusal.value).rpartition("--columns ")[2])))


@pytest.mark.parametrize(
    ("names", "spell"),
    [
        ([f"S{k}" for k in range(1, 13)], lambda name, k: f"{name}_S{k}.bam"),
        ([f"CD4{sign}{k}" for sign in "+-" for k in range(6)], lambda name, k: f"CD4.{name[4:]}"),
    ],
)
def test_a_heading_that_fits_two_samples_is_refused(read, names, spell):
    with pytest.raises(InputError, match="could be any of the samples"):
        read(headed(map(spell, names, SHUFFLED)), sheet=SHEET.assign(sample=names))


@pytest.mark.parametrize("suffix", ["", ".bam"])
def test_columns_that_the_sheet_lacks_are_set_aside(read, suffix):
    extra = headed(["pool-1", "ctl-1_rerun", "ctl", "blank"], OTHER.iloc[:, :4]).assign(blank=np.nan)
    files = read(pd.concat([extra, MATRIX], axis=1).add_suffix(suffix))
    check(files)
    assert "set aside 3 column(s)" in files.notes[0]


def test_a_name_that_is_lacking_on_both_sides_may_be_a_slip(read):
    files = read(MATRIX.rename(columns={"ctl-2": "clt-2"}))
    assert "('clt-2'), and no matrix has the sheet's 'ctl-2'" in files.warnings[0]
    with pytest.raises(InputError, match=r"12 sample\(s\) missing from the sample sheet: 'a'"):
        read(headed("abcdefghijkl"))


@pytest.mark.parametrize("counter", ["", "X", "Unnamed: 0", "No.", "#", "order"])
@pytest.mark.parametrize("heading", ["sample", "Sample ID", "animal"])
def test_a_sheets_row_numbers_are_not_its_samples(read, counter, heading):
    sheet = pd.DataFrame({counter: range(1, 13), heading: SHUFFLED, "group": SHEET["group"]})
    if (counter, heading) == ("order", "animal"):  # Nothing tells which is meant.
        assert "--sample-column animal" in read(headed(SHUFFLED), sheet=sheet).warnings[0]
        check(read(headed(SHUFFLED), sheet=sheet, sample_column="animal"), names=SHUFFLED)
    else:
        files = read(headed(SHUFFLED), sheet=sheet)
        check(files, names=SHUFFLED, warns="they also fit" if files.warnings else None)


def test_row_numbers_serve_where_nothing_else_fits(read):
    numbered = headed(range(12))
    check(read(numbered, sheet=SHEET[["group"]].to_csv()), names=range(12))
    check(
        read(numbered, sheet=SHEET.assign(sample=list("abcdefghijkl")).to_csv()), names=range(12), warns="row"
    )


def test_numbered_samples_need_no_header_flag(read):
    counts = headed(SHUFFLED, (2**MATRIX).round().astype(int)).rename_axis("Protein group")
    check(read(counts, sheet=SHEET.assign(sample=SHUFFLED)), counts, names=SHUFFLED)


def test_each_matrix_may_have_its_own_column_of_names(read):
    runs = [f"MS{k}" for k in SHUFFLED]
    check(read(MATRIX, headed(runs, OTHER), sheet=SHEET.assign(proteome=runs)), MATRIX, OTHER)


@pytest.mark.parametrize(("counter", "step"), [("", 1), ("X", 1), ("X", 7), ("...1", 1), ("id", 1), ("n", 1)])
def test_matrices_join_on_their_genes_and_not_on_row_numbers(read, counter, step):
    def numbered(matrix):
        return matrix.reset_index().set_axis(pd.Index(1 + step * np.arange(40), name=counter))

    check(read(numbered(MATRIX), numbered(OTHER[::-1])), MATRIX, OTHER)


def test_matrices_with_only_row_numbers_pair_by_position_with_a_warning(read):
    files = read(*(matrix.reset_index(drop=True).to_csv() for matrix in (MATRIX, OTHER)))
    assert all("paired by position" in text for text in files.warnings)
    assert len(files.warnings) == 2


def test_ids_are_spelt_alike_as_in_tables(read):
    ids = [f"ENSG{k:011d}" for k in range(40)]
    versioned = [
        matrix.set_axis([f"{x}.{k % m}" for k, x in enumerate(ids)])
        for m, matrix in ((2, MATRIX), (3, OTHER))
    ]
    files = read(*versioned)
    check(files, MATRIX.set_axis(ids), OTHER.set_axis(ids))
    assert "Ensembl versions were dropped" in files.notes[1]
    peaks = [f"1:{k}00-{k}50" for k in range(1, 41)]
    files = read(MATRIX.set_axis(peaks).add_prefix("chr", axis=0), OTHER.set_axis(peaks))
    check(files, MATRIX.set_axis(peaks), OTHER.set_axis(peaks))


def test_matrices_join_on_the_column_that_they_share(read):
    probes = OTHER.reset_index().set_axis(pd.Index([f"p{k}_at" for k in range(40)], name="probe"))
    check(read(MATRIX, probes), MATRIX, OTHER)


def test_an_id_may_have_two_columns(read):
    sites = MATRIX.set_axis(pd.MultiIndex.from_product([list("abcd"), range(10)], names=["protein", "site"]))
    check(read(sites, id=["protein,site"]), MATRIX.set_axis([f"{a}:{k}" for a, k in sites.index]))


def test_numbers_under_the_heading_gene_are_ids_and_go_before_row_numbers(read):
    first, second = (x.set_axis(pd.Index(500 + 7 * np.arange(40), name="gene")) for x in (MATRIX, OTHER))
    files = read(*(matrix.reset_index().to_csv() for matrix in (first, second[::-1])))
    check(files, first.rename(index=str), second.rename(index=str))


def test_peaks_with_no_names_go_by_their_places(read):
    places = [("chr1", 100 * k, 100 * k + 50) for k in range(40)]
    peaks = MATRIX.set_axis(pd.MultiIndex.from_tuples(places, names=["chrom", "start", "end"]))
    check(read(peaks), MATRIX.set_axis([":".join(map(str, place)) for place in places]))


def test_no_gene_need_be_in_every_matrix(read):
    parts = MATRIX[:20], OTHER[10:30], MATRIX[25:] + 1
    check(read(*parts), *parts, warns="only 0 of the 15 ids")
    with pytest.raises(InputError, match="no id is in every matrix"):
        read(MATRIX[:20], OTHER[20:])


def series_matrix(values=MATRIX, end="!series_matrix_table_end\n"):
    def line(label, cells):
        return "\t".join([f"!Sample_{label}", *(f'"{cell}"' for cell in cells)]) + "\n"

    accessions = [f"GSM{k}" for k in SHUFFLED]
    ages, groups = [f"age: {20 + k}" for k in range(12)], [f"treatment: {x}" for x in SHEET["group"]]
    ages[0], groups[0] = groups[0], ""  # The first sample has no age.
    text = '!Series_title\t"A 5" disc, and 2.5 mg"\n!Series_pubmed_id\t"123"\n\n' + line("title", NAMES)
    text += line("geo_accession", accessions) + line("data_row_count", [40] * 12)
    text += line("characteristics_ch1", ages) + line("characteristics_ch1", groups)
    table = headed(accessions, values).rename_axis("ID_REF").to_csv(sep="\t", quoting=2)
    return f"{text}!series_matrix_table_begin\n{table}{end}", accessions


def test_a_geo_series_matrix_is_matched_by_accession_or_title_and_is_its_own_sheet(read):
    text, accessions = series_matrix()
    check(read(gzip.compress(text.encode()), sheet=SHEET.assign(sample=accessions)), names=accessions)
    check(read(text.replace("\n", "\r\n")))
    dotted = [name.replace("-", ".") for name in NAMES]
    check(read(text, sheet=SHEET.assign(sample=dotted)), names=dotted)
    files = read(text, sheet=text, group="treatment")
    check(files, names=accessions)
    assert files.sheet.labels("age", "--covariates").tolist() == [None, *map(str, range(21, 32))]


def test_a_geo_series_matrix_that_is_empty_or_cut_short_says_so(read):
    with pytest.raises(InputError, match="supplementary files"):
        read(series_matrix(MATRIX[:0])[0])
    check(read(series_matrix(end="")[0]), warns="cut short")
    with pytest.raises(InputError, match="line 11, column 'GSM9': 'high' is not a number"):
        read(
            series_matrix()[0].replace(str(MATRIX.iloc[0, 0]), "high", 1),
            sheet=SHEET.assign(sample=series_matrix()[1]),
        )


@pytest.mark.parametrize("description", ["na", "", "a kinase, putative", 7])
@pytest.mark.parametrize("sep", ["\t", ","])
def test_gct(read, tmp_path, description, sep):
    table = MATRIX.reset_index(names="NAME").set_index(
        ["NAME", pd.Index([description] * 40, name="Description")]
    )
    padding = sep * 12 * (sep == ",")
    check(read(f"#1.2{padding}\n40{sep}12{padding}\n" + table.to_csv(sep=sep)))
    (alone,) = open_matrices([str(tmp_path / "a.csv")], {}).values()
    assert list(alone.read().columns) == NAMES
    check(read("#1.2\n50\t12\n" + table.to_csv(sep=sep)), warns="says that it has 50 rows")


def test_gct_with_descriptions_of_its_samples(read):
    header, body = MATRIX.assign(mass=5.5)[["mass", *NAMES]].rename_axis("id").to_csv(sep="\t").split("\n", 1)
    described = [["dose", "na", *map(str, range(12))], ["group", "na", *SHEET["group"]]]
    text = "\n".join(["#1.3", "40\t12\t1\t2", header, *map("\t".join, described), body])
    files = read(text, sheet=text, covariates=["dose"])
    check(files)
    assert files.covariates["dose"].tolist() == list(range(12))


@pytest.mark.parametrize("frame", [MATRIX, MATRIX.rename_axis(None), MATRIX.reset_index()])
def test_parquet(read, frame):
    pytest.importorskip("pyarrow")
    sheet = SHEET.astype({"group": "category"}).set_index("sample")
    check(read(frame.to_parquet(), sheet=sheet.to_parquet()))


def test_ten_thousand_samples_are_read_and_no_more(read):
    names = [f"s{k}" for k in range(10_001)]
    values = RNG.integers(0, 99, (3, 10_001))
    matrix = "".join(
        ",".join(map(str, row)) + "\n"
        for row in [["gene", *names], *([f"g{k}", *x] for k, x in enumerate(values))]
    )
    sheet = pd.DataFrame({"sample": names, "group": ["a", "b"] * 5000 + ["a"]})
    np.testing.assert_array_equal(read(matrix, sheet=sheet[:-1]).layers["a"], values[:, :-1])
    with pytest.raises(InputError, match="10,001 samples, and the limit is 10,000"):
        read(matrix, sheet=sheet)


def test_an_accent_stored_apart_from_its_letter_makes_no_other_group(read):
    groups = ["te\u0301moin", *["t\u00e9moin"] * 5, *["treated"] * 6]
    assert read(MATRIX, sheet=SHEET.assign(group=groups)).groups.value_counts().tolist() == [6, 6]


def test_the_sheets_other_columns_come_by_sample(read):
    sheet = SHEET.assign(age=np.arange(12) / 2, mouse=np.arange(12) // 3, sex=list("FMfM") * 3)
    unused = pd.DataFrame([["pilot", "control", "old", 0, "F"]], columns=sheet.columns)
    files = read(MATRIX, sheet=pd.concat([unused, sheet], ignore_index=True))
    assert files.sheet.values("AGE", "--group").to_dict() == dict(zip(NAMES, np.arange(12) / 2, strict=True))
    assert files.sheet.labels("mouse", "--subject")["trt-1"] == "2"
    assert list(files.sheet.others()) == ["group", "age", "mouse", "sex"]
    assert files.notes[-1] == "1 sample(s) of the sheet are in no matrix: 'pilot'"
    with pytest.raises(
        InputError, match="line 14, column 'age': the sample 'ctl-1' is listed more than once"
    ):
        read(MATRIX, sheet=pd.concat([sheet, sheet.assign(age=9)], ignore_index=True), covariates=["age"])


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (MATRIX.T, "is transposed"),
        (MATRIX.reset_index().melt("gene", var_name="run"), "long form: its column 'run' names the samples"),
        (MATRIX.rename(index={"g2": "g1"}), "duplicate ids 'g1' in column 'gene'"),
        (MATRIX.rename(index={"g2": ""}), "line 4, column 'gene': the gene has no id"),
        (MATRIX.reset_index(drop=True), "no column of gene ids"),
    ],
)
def test_a_fault_is_named(read, matrix, cause):
    with pytest.raises(InputError, match=cause):
        read(matrix)
