"""The command, run as a user runs it, on a small heart whose activation is known."""

import json
import re
import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest

import ecgipf
from ecgipf.cli import build_parser, main
from ecgipf.pipeline.result import OUTPUTS
from ecgipf.sir.front import front_shape
from ecgipf.surface.dipole_layer import dipole_layer_operator
from ecgipf_book.exact.spheres import Spheres

HEART, TORSO = Spheres().body(3).heart.boundary, Spheres(torso_radius=100).body(2).torso
SITE = HEART.points[100]
TRUTH = 5 + 40 * np.arccos((HEART.points @ SITE / 1600).clip(-1, 1)) / 1.2


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, electrodes = tmp_path_factory.mktemp("subject"), TORSO.points[::6]
    transfer = 100 * dipole_layer_operator(HEART, TORSO, electrodes)
    signals = front_shape(np.arange(120)[:, None] - TRUTH, 5.0) @ transfer.T
    signals += np.random.default_rng(0).normal(0, 0.04 * np.abs(signals).mean(), signals.shape)
    for name, mesh in (("heart", HEART), ("torso", TORSO)):
        meshio.write_points_cells(folder / f"{name}.vtu", mesh.points, [("triangle", mesh.cells)])
    np.savetxt(folder / "electrodes.csv", electrodes, delimiter=",")
    np.savetxt(folder / "beat.csv", signals, delimiter=",")
    np.save(folder / "transfer.npy", transfer)
    return folder


def command(folder, out, *flags, form=("transfer.npy",), signals="beat.csv"):
    files = [(f"--{Path(name).stem}", folder / name) for name in ("heart.vtu", *form)]
    words = [*sum(files, ()), "--signals", folder / signals, "--out", out, *flags]
    return ["reconstruct", *map(str, words)]


def written(out):
    return meshio.read(out / "heart.vtu"), json.loads((out / "summary.json").read_text())


@pytest.mark.parametrize("method", ["beat", "sir", "tikhonov"])
def test_each_method_finds_the_beat_through_a_transfer_matrix(folder, tmp_path, method):
    assert main(command(folder, tmp_path, "--method", method)) == 0
    grid, summary = written(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(OUTPUTS)
    assert grid.points == pytest.approx(HEART.points, abs=1e-5)
    assert ecgipf.correlation(grid.point_data["activation_ms"], TRUTH) > 0.95
    assert np.linalg.norm(grid.points[grid.point_data["site_score"].argmax()] - SITE) < 25
    assert np.linalg.norm(summary["sites"][0]["position_mm"] - SITE) < 25
    assert (summary["format_version"], summary["settings"]["method"]) == (1, method)
    assert summary["fit"]["relative_residual"] < 0.3


@pytest.mark.parametrize("method", ["beat", "sir"])
@pytest.mark.parametrize("source", ["dipole-layer", "thin-layer", "volume"])
def test_both_filters_run_on_every_source_model(folder, tmp_path, source, method):
    flags = "--source", source, "--method", method
    assert main(command(folder, tmp_path, *flags, form=("torso.vtu", "electrodes.csv"))) == 0
    # The beat is a dipole layer's, which a sheet's signals resemble only in their shape.
    assert ecgipf.correlation(ecgipf.load_result(tmp_path).at(HEART.points), TRUTH) > 0.9


def test_the_default_gives_intervals_on_the_recordings_clock(folder, tmp_path):
    signals = np.loadtxt(folder / "beat.csv", delimiter=",")
    np.save(folder / "late.npy", np.vstack([np.zeros((400, signals.shape[1])), signals]))
    assert main(command(folder, tmp_path / "a")) == 0
    assert main(command(folder, tmp_path / "b", "--window", 400, 519, signals="late.npy")) == 0
    (early, summary), (late, later) = written(tmp_path / "a"), written(tmp_path / "b")
    low, middle, high = (early.point_data[f"activation{x}_ms"] for x in ("_low", "", "_high"))
    assert (low <= middle).all() and (middle <= high).all() and (low < high).all()
    assert np.abs(middle - TRUTH).mean() < 5
    for name in ("activation_low_ms", "activation_ms", "activation_high_ms"):
        assert late.point_data[name] == pytest.approx(early.point_data[name] + 400, abs=1e-3)
    site = summary["sites"][0]
    assert later["sites"][0]["onset_ms"] == pytest.approx(site["onset_ms"] + 400)
    assert 0.5 < site["probability"] <= 1 and site["radius90_mm"] > 0


@pytest.mark.parametrize("method", ["beat", "sir", "tikhonov", "track"])
def test_shuffled_leads_bring_a_warning_everywhere(folder, tmp_path, capsys, method):
    signals = np.loadtxt(folder / "beat.csv", delimiter=",")
    np.save(folder / "shuffled.npy", np.random.default_rng(0).permutation(signals, axis=1))
    with pytest.warns(ecgipf.MisfitWarning):
        ecgipf.reconstruct(
            heart=HEART,
            transfer=folder / "transfer.npy",
            signals=folder / "shuffled.npy",
            method=method,
            out=tmp_path,
        )
    assert "does not explain" in " ".join(written(tmp_path)[1]["warnings"])
    assert "does not explain" in (tmp_path / "report.html").read_text("utf-8")


def test_a_poor_fit_has_one_figure_everywhere(folder, tmp_path, capsys):
    signals = np.loadtxt(folder / "beat.csv", delimiter=",")
    np.save(folder / "mixed.npy", np.random.default_rng(1).permutation(signals, axis=1))
    assert main(command(folder, tmp_path, signals="mixed.npy")) == 0
    left, said = written(tmp_path)[1]["fit"]["unexplained"], capsys.readouterr()
    assert said.err.count("does not explain the signals:") == 1
    for text in (said.out, said.err, (tmp_path / "report.html").read_text("utf-8")):
        assert f"leaves {left:.0%}" in text


def test_a_result_loads_as_it_was_saved_and_a_seed_repeats_it(folder, tmp_path):
    files = {"heart": HEART, "transfer": folder / "transfer.npy", "signals": folder / "beat.csv"}
    result = ecgipf.reconstruct(**files, method="sir", runs=1, seed=3, out=tmp_path / "a")
    loaded = ecgipf.load_result(tmp_path / "a")
    assert loaded.summary == result.summary and np.array_equal(loaded.fitted, result.fitted)
    assert loaded.traces == pytest.approx(result.traces, abs=1e-4)
    for seed, same in ((3, True), (4, False)):
        main(command(folder, tmp_path / "b", "--method", "sir", "--runs", 1, "--seed", seed))
        again = ecgipf.load_result(tmp_path / "b")
        assert np.array_equal(again.activation, loaded.activation) == same


def test_the_report_is_offline_and_keeps_a_file_name_as_text(folder, tmp_path):
    name = "a&b 'x'.csv" if sys.platform == "win32" else "<img src=x>.csv"
    signals = np.loadtxt(folder / "beat.csv", delimiter=",")
    np.savetxt(folder / name, np.vstack([signals, np.zeros((300, signals.shape[1]))]))
    assert main(command(folder, tmp_path, "--method", "tikhonov", signals=name)) == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert name not in page and "longer than a QRS" in page and "not diagnosis" in page
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))


def test_earlier_results_survive_bad_input_and_a_full_disk(folder, tmp_path, monkeypatch, capsys):
    def full(*_):
        raise OSError(28, "No space left on device")

    assert main(command(folder, tmp_path, "--method", "tikhonov")) == 0
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(command(folder, tmp_path, "--signal-unit", "V")) == 2
    monkeypatch.setattr(meshio.vtu, "write", full)
    assert main(command(folder, tmp_path, "--method", "tikhonov", "--bad-leads", 3)) == 2
    assert "No space left" in capsys.readouterr().err
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_unusable_folder_or_set_of_files_is_refused(folder, tmp_path, capsys):
    attempts = {
        "one of the input files": command(folder, folder),
        "is not a folder": command(folder, folder / "beat.csv" / "results"),
        "You gave --heart, --torso, --signals": command(folder, tmp_path, form=["torso.vtu"]),
    }
    for cause, words in attempts.items():
        assert main(words) == 2
        assert cause in capsys.readouterr().err


def test_a_matrix_of_potentials_is_for_tikhonov_only(folder):
    transfer = np.load(folder / "transfer.npy") / 100 + 1 / len(HEART.points)
    with pytest.raises(ecgipf.InputError, match=r"epicardial potentials.*tikhonov"):
        ecgipf.reconstruct(heart=HEART, transfer=transfer, signals=folder / "beat.csv")


def test_check_reads_and_writes_nothing(folder, tmp_path, capsys):
    assert main(["check", *command(folder, tmp_path, "--bad-leads", "2,5")[1:]]) == 0
    assert "dropped_leads: [2, 5]" in capsys.readouterr().out
    assert not list(tmp_path.iterdir())


def test_the_module_exits_with_one_line_and_no_traceback(folder, tmp_path):
    words = [sys.executable, "-m", "ecgipf", *command(folder, tmp_path, signals="absent.csv")]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert re.fullmatch(r"ecgipf: error: .*absent\.csv does not exist.*\n", done.stderr)


def test_the_reference_page_names_every_flag(capsys):
    page = (Path(__file__).parents[2] / "book/reference/command_line.md").read_text("utf-8")
    for name in ("reconstruct", "fetch"):
        with pytest.raises(SystemExit):
            build_parser().parse_args([name, "--help"])
        flags = set(re.findall(r"--[a-z-]+", capsys.readouterr().out))
        assert {flag for flag in flags if flag not in page} == set()


def test_the_report_works_in_a_browser_with_no_network(folder, tmp_path, page):
    assert main(command(folder, tmp_path)) == 0
    page.goto((tmp_path / "report.html").as_uri())
    page.locator("ecgipf-viewer canvas").first.wait_for()
    assert page.get_by_text("90% interval", exact=True).is_visible()
    assert page.get_by_alt_text("Measured and fitted").evaluate("image => image.naturalWidth") > 0
    assert page.get_by_alt_text("Raw and cleaned").evaluate("image => image.naturalWidth") > 0
    assert page.outside == page.errors == []


def test_a_number_at_the_end_of_a_colour_bar_stays_on_one_line(folder, tmp_path, page):
    assert main(command(folder, tmp_path, "--method", "tikhonov")) == 0
    page.goto((tmp_path / "report.html").as_uri())
    page.wait_for_selector("ecgipf-viewer[data-ready]")
    numbers = page.locator("ecgipf-viewer .scale").first.locator("span")
    numbers.last.evaluate("number => { number.textContent = 100; number.style.left = '100%' }")
    assert numbers.last.bounding_box()["height"] == numbers.first.bounding_box()["height"]


def test_the_report_of_a_late_window_spans_only_the_beat(folder, tmp_path, page):
    signals = np.loadtxt(folder / "beat.csv", delimiter=",")
    np.save(folder / "late.npy", np.vstack([np.zeros((1000, signals.shape[1])), signals]))
    assert main(command(folder, tmp_path, "--window", 1000, 1119, signals="late.npy")) == 0
    page.goto((tmp_path / "report.html").as_uri())
    page.wait_for_selector("ecgipf-viewer[data-ready]")
    low, _, high = page.locator("ecgipf-viewer .scale").first.locator("span").all_inner_texts()
    assert 990 <= float(low) < 1010 and float(high) == pytest.approx(1000 + TRUTH.max(), abs=10)
    assert int(page.get_by_label("Time", exact=True).get_attribute("max")) < 130
