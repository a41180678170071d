"""Body-surface signals, with whatever the file says of their rate, unit and bad leads."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ecgipf.errors import InputError
from ecgipf.io.acquisition import Stream, open_stream
from ecgipf.io.clock import is_clock_name, is_even_ramp, label_seconds, sampling_rate
from ecgipf.io.files import MAX_VALUES, MILLIVOLTS, Source, locate, parsing, require_at_most, warn
from ecgipf.io.tables import Table, read_table
from ecgipf.io.variables import Variables, choose, is_numeric, leaf, read_variables, sibling

_SIGNAL_HINTS = [
    r"potvals$",
    r"bsp|signal|ecg|torso|body",
    r"(^|\.)(data|y|val|ecg|avg|trial|trial\.1)$",
]
_RATE_NAME = r"(f_?s(amp(le)?)?|s_?r|hz|(s|samp(le|ling)?)?_?(rate|freq(uency)?))(_?hz)?"
_VOLT_NAMES = {"v": "V", "mv": "mV", "uv": "uV", "volt": "V", "millivolt": "mV", "microvolt": "uV"}
_VOLTS = re.compile(r"(?<![a-z0-9])([mu]V|(?:milli|micro)?volt(?=s?\b))|[(\[](V)[)\]]", re.I)
_RATE = re.compile(
    r"(?:sampl[a-z _]*|\bfs|\brate)\W{0,4}(?:\(?hz\)?\W{0,4})?(\d+(?:\.\d+)?)\W{0,2}(k?hz)?", re.I
)


@dataclass(frozen=True, eq=False)
class Recording:
    """``values`` (frames, channels), and what the file states: ``rate`` in Hz, ``unit``, lead
    ``names``, and the 0-based leads that it marks as ``bad``.
    """

    name: str
    values: np.ndarray | Stream
    rate: float | None = None
    unit: str | None = None
    names: tuple[str, ...] = ()
    bad: tuple[int, ...] = ()

    def read(self, rows: slice, columns: list[int]) -> np.ndarray:
        """Some frames of some channels. No others are taken from the disk or copied."""
        rows = slice(*rows.indices(self.values.shape[0]))
        require_at_most(self.name, (rows.stop - rows.start) * len(columns), MAX_VALUES, "numbers")
        if not isinstance(self.values, Stream):
            return self.values[rows, columns].astype(float)
        units = [_volts(unit) or self.unit or "mV" for unit in self.values.units]
        factors = np.array([MILLIVOLTS[unit] / MILLIVOLTS[self.unit or "mV"] for unit in units])
        with parsing(Path(self.name), "a recording"):
            return self.values.read(rows, columns) * factors[columns]


def _volts(unit: str) -> str | None:
    return _VOLT_NAMES.get(re.sub("Â?[µμ]", "u", unit).strip().lower().removesuffix("s"))


def _stated_unit(name: str, text: str) -> str | None:
    units = {_VOLT_NAMES["".join(found).lower()] for found in _VOLTS.findall(text)}
    if len(units) > 1:
        raise InputError(f"{name} mixes {' and '.join(sorted(units))}. Give all leads in one unit.")
    return units.pop() if units else None


def _stated_rate(title: str) -> float | None:
    for match in _RATE.finditer(title):
        if re.search("hz|fs|rate|freq", match[0], re.IGNORECASE):
            return float(match[1]) * (1000 if (match[2] or "").lower() == "khz" else 1)
    return None


def _peel(table: Table) -> tuple[Table, list[tuple[str, np.ndarray]]]:
    """Take off the columns that count or time the rows."""
    names = table.names or ("",) * table.values.shape[1]
    sides = (0, 1, len(names) - 1)
    ramps = [
        k
        for k, name in enumerate(names)
        if (name and is_clock_name(name)) or (k in sides and is_even_ramp(table.values[:, k]))
    ]
    if not ramps:
        return table, []
    rest = tuple(name for k, name in enumerate(table.names) if k not in ramps)
    kept = np.delete(np.arange(len(names)), ramps)
    # A slice copies nothing, and a recording may be long.
    unbroken = len(kept) and kept[-1] - kept[0] == len(kept) - 1
    values = table.values[:, kept[0] : kept[-1] + 1] if unbroken else table.values[:, kept]
    return replace(table, values=values, names=rest), [
        (names[k], table.values[:, k]) for k in ramps
    ]


def _flip(table: Table) -> Table:
    return Table(table.values.T, table.labels, table.names, table.title)


def _roughness(values: np.ndarray) -> float:
    """Signals change little from one frame to the next, and more from one lead to the next."""
    with np.errstate(invalid="ignore"):
        steps = np.abs(np.diff(values[:2000, :2000].astype(float), n=2, axis=0))
    steps = steps[np.isfinite(steps)]
    return float(steps.mean()) if steps.size else 0.0


def _leads_are_columns(name: str, table: Table, leads: int) -> bool:
    rows, columns = table.values.shape
    down, across = _roughness(table.values), _roughness(table.values.T)
    if rows == columns == leads:
        if bool(table.names) != bool(table.labels):
            return bool(table.names)
        if max(down, across) > 2 * min(down, across):
            return down < across
        raise InputError(
            f"{name} is square, so its leads could be its rows or its columns. "
            "Save it as CSV with a header that names the leads."
        )
    # The number of frames may equal that of the electrodes by chance.
    if columns == leads and not down > 5 * across:
        return True
    if rows == leads and not across > 5 * down:
        return False
    return down <= across


def table_recording(name: str, table: Table, leads: int) -> Recording:
    """Turn a table the right way up, and separate its time column from its leads."""
    if min(table.values.shape) < 2:
        raise InputError(f"{name} has only one row or column. Give a table of frames and leads.")
    table, down = _peel(table)
    flipped, across = _peel(_flip(table))
    table = _flip(flipped)
    if _leads_are_columns(name, table, leads):
        clocks = [(label, times[-len(table.values) :]) for label, times in down]
    else:
        table, clocks = flipped, across
    if not clocks and table.labels:
        clocks = [("s", times) for times in [label_seconds(table.labels)] if times is not None]
    rates = [rate for label, times in clocks if (rate := sampling_rate(name, label, times))]
    return Recording(
        name,
        table.values,
        rate=rates[0] if rates else _stated_rate(table.title),
        unit=_stated_unit(name, " ".join([table.title, *table.names])),
        names=table.names,
    )


def _with_fields(recording: Recording, found: Variables, name: str) -> Recording:
    """Add what EDGAR's fields beside the signals say."""
    frames, leads = recording.values.shape
    rates = [leaf(other) for other in found if re.fullmatch(_RATE_NAME, leaf(other))]
    if name.endswith(".1") and name[:-1] + "2" in found:
        warn(f"{recording.name} has several trials. The first, {name}, was read.")
    # FieldTrip keeps trials and their times in cells, a level below the fields that describe them.
    times = found.get(re.sub(r"trial(?=\.\d+$)", "time", name)) if ".trial." in f".{name}" else None
    name = re.sub(r"\.\d+$", "", name)
    times = (
        sibling(found, name, ("t", "time", "times", "time_ms", "time_s"))
        if times is None
        else times
    )
    rate, unit = sibling(found, name, rates), sibling(found, name, ("unit", "units"))
    rate, marks = (
        sibling(found, "", rates) if rate is None else rate,
        sibling(found, name, ("leadinfo",)),
    )
    if rate is not None and rate.size == 1 and is_numeric(rate) and rate.item() > 0:
        recording = replace(recording, rate=float(rate.item()))
    elif times is not None and times.size == frames and is_numeric(times):
        recording = replace(recording, rate=sampling_rate(recording.name, "", times.ravel()))
    if unit is not None:
        word = str(unit.ravel()[0]).strip()
        recording = replace(recording, unit=_volts(word))
        if word and not recording.unit:
            warn(f"{recording.name}: the unit {word[:20]!r} is not V, mV or uV, and was ignored.")
    beside = re.escape(name[: name.rfind(".") + 1]) + r"(labels?|(ch|lead|sig)_?names?)(\.\d+)?"
    labels = [value for other, value in found.items() if re.fullmatch(beside, other)]
    names = [str(word).strip() for value in labels if not is_numeric(value) for word in value.flat]
    if len(names) == leads:
        recording = replace(recording, names=tuple(names))
    if marks is not None and is_numeric(marks):
        if marks.size != leads:
            raise InputError(
                f"{recording.name} has {leads} leads but {marks.size} leadinfo values. "
                "Give one for each lead, or remove the field."
            )
        recording = replace(recording, bad=tuple(np.flatnonzero(marks).tolist()))
    return recording


def _matrices(found: Variables, size: int) -> list[str]:
    """The matrices with an axis of about the right size; all of them if none has."""
    names = [name for name, value in found.items() if value.ndim == 2 and is_numeric(value)]
    names = [name for name in names if min(found[name].shape) > 1]
    fitting = [name for name in names if {size, size + 1} & set(found[name].shape)]
    return fitting or names


def _read_matrix(
    path: Path, variable: str | None, size: int, hints: list[str], what: str
) -> tuple[Table, Variables, str]:
    if path.suffix == ".npy" and path.stat().st_size > 100_000_000:
        with parsing(path, "a NumPy file"):
            found: Variables | None = {"array": np.load(path, mmap_mode="r", allow_pickle=False)}
    else:
        found = read_variables(path, variable)
    if found is None:
        return read_table(path), {}, ""
    found = {name: value.squeeze() for name, value in found.items()}
    name = choose(path, variable, _matrices(found, -2 if variable else size), hints, what)
    return Table(found[name]), found, name


def read_recording(source: Source, leads: int) -> Recording:
    """Open a recording. ``leads``, the number expected, helps to tell its two axes apart."""
    path, variable = locate(source)
    if stream := open_stream(path):
        units = [unit for unit in map(_volts, stream.units) if unit]
        return Recording(path.name, stream, stream.rate, units[0] if units else None, stream.names)
    table, found, name = _read_matrix(path, variable, leads, _SIGNAL_HINTS, "table of signals")
    if table.values.shape == (leads, leads) and leaf(name) in ("potvals", "ecgsim"):
        table = replace(table, labels=tuple(str(k + 1) for k in range(leads)))
    return _with_fields(table_recording(path.name, table, leads), found, name)


def read_matrix(source: Source, size: int) -> np.ndarray:
    """Read a transfer matrix as it is stored. One of its axes should have length ``size``."""
    path, variable = locate(source)
    hints = [r"transfer|trf|forward|fwd|ftm|leadfield|operator", r"(^|\.)a$"]
    table = _read_matrix(path, variable, size, hints, "transfer matrix")[0]
    return _peel(_flip(_peel(table)[0]))[0].values.T.astype(float)
