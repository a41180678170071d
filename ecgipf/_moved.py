"""Keep the import paths of version 0.1 working, each with a `DeprecationWarning`."""

import sys
import warnings
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "ecgipf.anatomy.generate": "ecgipf_book.experiments.meshes",
    "ecgipf.anatomy.mesher": "ecgipf.surface.mesher",
    "ecgipf.anatomy.meshing": "ecgipf.surface.meshing",
    "ecgipf.anatomy.regions": "ecgipf.anatomy.block_line",
    "ecgipf.anatomy.surfaces": "ecgipf.surface.triangles",
    "ecgipf.forward.cauchy": "ecgipf.classical.cauchy",
    "ecgipf.forward.dipole_layer": "ecgipf.surface.dipole_layer",
    "ecgipf.forward.skin": "ecgipf.forward.transfer",
    "ecgipf.forward.surface_paths": "ecgipf.surface.paths",
    "ecgipf.forward.thin_layer": "ecgipf.surface.thin_layer",
    "ecgipf.inverse.beat_evidence": "ecgipf.beat.evidence",
    "ecgipf.inverse.beat_kernel": "ecgipf.beat.kernel",
    "ecgipf.inverse.beat_landmarks": "ecgipf.beat.landmarks",
    "ecgipf.inverse.beat_model": "ecgipf.beat.model",
    "ecgipf.inverse.beat_moves": "ecgipf.beat.moves",
    "ecgipf.inverse.beat_posterior": "ecgipf.beat.posterior",
    "ecgipf.inverse.beat_problem": "ecgipf.beat.problem",
    "ecgipf.inverse.beat_settings": "ecgipf.beat.settings",
    "ecgipf.inverse.beat_sites": "ecgipf.beat.sites",
    "ecgipf.inverse.beat_summary": "ecgipf.beat.summary",
    "ecgipf.inverse.beat_target": "ecgipf.beat.target",
    "ecgipf.inverse.block_lines": "ecgipf_book.experiments.block_lines",
    "ecgipf.inverse.estimators": "ecgipf.sir.estimators",
    "ecgipf.inverse.filter": "ecgipf.sir.filter",
    "ecgipf.inverse.front": "ecgipf.sir.front",
    "ecgipf.inverse.kalman": "ecgipf.classical.kalman",
    "ecgipf.inverse.kernels": "ecgipf.sir.kernels",
    "ecgipf.inverse.likelihood": "ecgipf.sir.likelihood",
    "ecgipf.inverse.model": "ecgipf.sir.model",
    "ecgipf.inverse.posterior": "ecgipf.sir.posterior",
    "ecgipf.inverse.priors": "ecgipf_book.experiments.priors",
    "ecgipf.inverse.settings": "ecgipf.sir.settings",
    "ecgipf.inverse.simd": "ecgipf.sir.simd",
    "ecgipf.inverse.sir": "ecgipf.sir.generic",
    "ecgipf.inverse.smc": "ecgipf.beat.smc",
    "ecgipf.inverse.state": "ecgipf.sir.state",
    "ecgipf.inverse.tables": "ecgipf.sir.ball_tables",
    "ecgipf.inverse.threads": "ecgipf.sir.threads",
    "ecgipf.inverse.tikhonov": "ecgipf.classical.tikhonov",
    "ecgipf.plot.laboratory": "ecgipf_book.laboratory",
    "ecgipf.plot.sliders": "ecgipf_book.sliders",
    "ecgipf.study.bank": "ecgipf_book.experiments.bank",
    "ecgipf.study.bank_design": "ecgipf_book.experiments.bank_design",
    "ecgipf.study.block_models": "ecgipf_book.experiments.block_models",
    "ecgipf.study.block_search": "ecgipf_book.experiments.block_search",
    "ecgipf.study.block_study": "ecgipf_book.experiments.block_study",
    "ecgipf.study.cache": "ecgipf.cache",
    "ecgipf.study.calibration": "ecgipf_book.experiments.calibration",
    "ecgipf.study.calibration_kit": "ecgipf_book.experiments.calibration_kit",
    "ecgipf.study.calibration_ranks": "ecgipf_book.experiments.calibration_ranks",
    "ecgipf.study.calibration_scores": "ecgipf_book.experiments.calibration_scores",
    "ecgipf.study.cases": "ecgipf.cases",
    "ecgipf.study.causes": "ecgipf_book.experiments.causes",
    "ecgipf.study.claims": "ecgipf_book.experiments.claims",
    "ecgipf.study.classical": "ecgipf.classical.activation",
    "ecgipf.study.ensemble": "ecgipf.sir.ensemble",
    "ecgipf.study.hypotheses": "ecgipf.beat.hypotheses",
    "ecgipf.study.manufactured": "ecgipf_book.exact.manufactured",
    "ecgipf.study.models": "ecgipf.sir.building",
    "ecgipf.study.plane_waves": "ecgipf_book.exact.plane_waves",
    "ecgipf.study.prior_study": "ecgipf_book.experiments.prior_study",
    "ecgipf.study.reproduce": "ecgipf_book.reproduce",
    "ecgipf.study.scores": "ecgipf.scores",
    "ecgipf.study.shells": "ecgipf_book.exact.shells",
    "ecgipf.study.spheres": "ecgipf_book.exact.spheres",
    "ecgipf.study.stored": "ecgipf_book.stored",
    "ecgipf.study.surface_models": "ecgipf.surface.building",
    "ecgipf.study.trials": "ecgipf_book.experiments.trials",
    "ecgipf.study.vest_methods": "ecgipf_book.experiments.vest_methods",
    "ecgipf.study.vest_study": "ecgipf_book.experiments.vest_study",
    "ecgipf.study.whole_beat": "ecgipf.beat.infer",
    "ecgipf.study.workers": "ecgipf.sir.workers",
    # Single names that did not follow their module.
    "ecgipf.inverse.beat_evidence:Recording": "ecgipf.beat.evidence:PreparedSignals",
    "ecgipf.inverse.beat_kernel:Tables": "ecgipf.beat.kernel:LandmarkTables",
    "ecgipf.study.block_study:Beat": "ecgipf_book.experiments.block_study:SearchedBeat",
    "ecgipf.study.models:block_model": "ecgipf.cases:block_model",
}
_EMPTIED = ("ecgipf.inverse", "ecgipf.study")


class _OldPaths:
    """An import hook that answers an old path with a module that forwards to the new one."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in MOVED and name not in _EMPTIED:
            return None
        loader: Any = self
        return ModuleSpec(name, loader, is_package=name in _EMPTIED)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        if old in _EMPTIED:
            return
        warnings.warn(f"{old} is now {MOVED[old]}.", DeprecationWarning, stacklevel=2)

        def forward(name: str) -> Any:
            home, _, renamed = MOVED.get(f"{old}:{name}", f"{MOVED[old]}:{name}").partition(":")
            return getattr(import_module(home), renamed)

        public = [name for name in vars(import_module(MOVED[old])) if not name.startswith("_")]
        vars(module).update(__getattr__=forward, __all__=public)


def install() -> None:
    """Put the hook last, so that it sees only the imports that would otherwise fail."""
    sys.meta_path.append(_OldPaths())
