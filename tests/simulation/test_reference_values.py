"""The quick parts of scripts/reproduce-paper and scripts/validate."""

import pytest
from validation import fronts, paper_figures, paper_tables, pfhub, published, stepping
from validation.report import Report, main
from validation.runs import example


def entries(rows, sizes, columns):
    return [
        pytest.param(row, sizes[i], i, id=f"{row.label}, {sizes[i]}")
        for row in rows
        for i in columns
        if row.reference
    ]


def agrees(found, row, column):
    return found == pytest.approx(row.reference[column], rel=paper_tables.allowance(row, column))


@pytest.mark.parametrize(
    ("row", "steps", "column"), entries(published.TIME, published.STEPS, [0, 1])
)
def test_the_table_in_time(row, steps, column):
    assert agrees(paper_tables.time_error(row, steps), row, column)


@pytest.mark.parametrize(("row", "cells", "column"), entries(published.SPACE, published.CELLS, [2]))
def test_the_table_in_space(row, cells, column):
    assert agrees(paper_tables.space_error(row, cells), row, column)


@pytest.mark.parametrize(
    ("row", "size", "column"), entries(published.FLORY_HUGGINS, published.CELLS_AND_STEPS, [0, 2])
)
def test_the_flory_huggins_table(row, size, column):
    assert agrees(paper_tables.flory_huggins_error(row, size), row, column)


@pytest.mark.parametrize(
    ("study", "size"),
    [
        (stepping.warnings, [stepping.QUICK]),
        (stepping.tolerances, [stepping.QUICK]),
        (fronts.sphere, [(0.08, 0.04)]),
        (paper_figures.flory_huggins, []),
    ],
    ids=["warnings", "tolerances", "sphere", "no cut-off"],
)
def test_a_small_study_meets_its_targets(tmp_path, study, size):
    report = Report(tmp_path)
    study(report, *size)
    assert report.checks
    assert report.misses == []


def test_pfhub_7a_at_degree_four():
    summary = example("pfhub-7a", pfhub.FAST, {"mesh.degree": 4, "time.steps": 160}).summary
    assert summary["l2_error"] == pytest.approx(9.0e-5, rel=0.05)
    assert summary["warnings"] == []


def test_pfhub_8a_on_a_coarser_mesh():
    result = example("pfhub-8a", pfhub.FAST, {"mesh.cells": 14, "time.end": 50})
    fractions = result.series("mass")[[0, -1]] / 2500
    assert fractions == pytest.approx(pfhub.FRACTIONS[1.01][:2], rel=1e-3)
    assert result.summary["warnings"] == []


@pytest.mark.parametrize(("value", "status"), [(1.04, 0), (0.94, 1), (float("nan"), 1)])
def test_a_missed_target_sets_the_exit_status(capsys, value, status):
    assert main("x", {"one": lambda report: report.near("it", value, 1, 0.05)}, []) == status
    assert ("MISSED" in capsys.readouterr().out) == bool(status)
