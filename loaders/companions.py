"""The tables that go with a source: its samples, its grey scale and its filters."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from ..core.errors import InputError
from ..core.naming import option
from .choosing import choose, nearest, require_usable
from .containers import open_grids
from .corrections import Ledger
from .files import file_bytes
from .grid import HEAD_ROWS, Grid, Record, fingerprint, is_number, text_rows
from .options import ColumnChoice, ReadOptions
from .tables import grades, kinds
from .tables.correcting import Corrector
from .tables.draft import Draft
from .tables.extract import extract
from .tables.header import Stated
from .tables.labels import keep_chosen_rows
from .tables.names import FEWEST_BANDS, Layout, bands
from .tables.samples import Measured, best_of, join_samples, measure
from .tables.white import WhiteConflictError


@dataclass
class Companions:
    """Finds each table in the file that an option names, or on another sheet of the source."""

    main: Grid
    data: bytes | None
    """The source's own bytes."""
    options: ReadOptions
    engine: str
    ledger: Ledger
    sheets: list[Grid]
    """Those of the source that are already open."""
    records: list[Record] = field(default_factory=list)

    def add_samples(self, draft: Draft) -> None:
        options = self.options
        samples = self._samples(draft, options)
        layout = kinds.samples_layout(options)
        tokens = [layout.token(name) or "" for name in samples.header.mapping.names]
        has_both = samples.header.mapping.plan.space != "spectra" and not options.space
        if has_both and len(bands(tokens)) >= FEWEST_BANDS:
            measured = self._in_either_form(draft, samples)
        else:
            measured = measure(draft, samples, options, may_lack=False)
        self.records = [each for each in self.records if each["role"] != layout.name]
        self.records.append(measured.samples.record)
        join_samples(draft, measured, options)

    def _in_either_form(self, draft: Draft, samples: Draft) -> Measured:
        """A spectrum holds under any white, and coordinates only under their own."""
        options = self.options.model_copy(update={"space": "spectra"})
        spectra: Measured | InputError
        count = len(samples.table)
        try:
            spectra = measure(draft, self._samples(draft, options), options, may_lack=True)
        except InputError as error:
            spectra = error
        try:
            coordinates = measure(draft, samples, self.options, may_lack=True)
        except WhiteConflictError:
            if isinstance(spectra, InputError) or not spectra.is_known.all():
                raise
            spectra.samples.note(
                "Its coordinates are under another white, so its spectra are used."
            )
            return spectra
        if isinstance(spectra, Measured):
            return best_of(coordinates, spectra, self.options)
        if len(samples.table) < count and not coordinates.is_known.all():
            raise spectra  # Some samples may have nothing else.
        if "white_from" in samples.record and self.options.white is not None:
            samples.warn(f"Its coordinates could not be checked against its spectra: {spectra}")
        return coordinates

    def _samples(self, draft: Draft, options: ReadOptions) -> Draft:
        of_standards = draft.header.mapping.plan.names_its_standards
        layout = kinds.samples_layout(options, of_standards=of_standards)
        samples = self._read(
            options.samples, options.samples_sheet, layout, options.samples_columns
        )
        if samples is None and of_standards:
            raise InputError(
                f"{self.main.title} has one colour in each row, and names the standard in the "
                f"column '{draft.header_of('sample_1')}'. Give the standards' colours with "
                f"{option('samples')} or on another sheet, or add the columns dL, da and db."
            )
        if samples is None:
            raise InputError(
                f"{self.main.title} names its samples by id, and does not hold their colours. "
                f"Give the measurements with {option('samples')}."
            )
        if options.samples_where:
            keep_chosen_rows(samples, options.samples_where, "samples_where")
            samples.record["rows"] = len(samples.table)
        return samples

    def grey_scale(self) -> grades.GreyScale | None:
        named = self.options.grey_scale
        if isinstance(named, str):
            return grades.BUILT_IN[named]
        scale = self._read(named, self.options.grey_scale_sheet, kinds.grey_scale_layout())
        return None if scale is None else grades.measured_scale(scale)

    def filters(self) -> Draft | None:
        return self._read(self.options.filters, None, kinds.filters_layout())

    def _read(
        self,
        path: Path | None,
        sheet: str | int | None,
        layout: Layout,
        columns: ColumnChoice | None = None,
    ) -> Draft | None:
        """None where no file is named, and no other sheet of the source holds such a table."""
        if path is not None:
            source, data = str(path), file_bytes(path)
        elif self.data is not None and (self.main.container == "workbook" or sheet is not None):
            source, data = self.main.source, self.data
        else:
            return None
        opening = ReadOptions(encoding=self.options.encoding, sheet=sheet)
        are_open = path is None and sheet is None and self.options.sheet is None
        grids = self.sheets if are_open else open_grids(data, source, opening, self.engine)
        is_sibling = data == self.data and self.main.container == "workbook"
        if is_sibling and sheet is None:
            grids = [grid for grid in grids if grid.sheet != self.main.sheet]
        if path is None and sheet is None:
            candidates = nearest(grids, [layout], Stated(columns))
            if not any(each.header.mapping.covers for each in candidates):
                return None
        if layout.columns_option is None:
            grids = [_named_by_place(grid, layout) for grid in grids]

        candidate = choose(grids, [layout], Stated(columns))
        require_usable(candidate, grids)
        # The option is the source's. It holds here only where this table has such commas too.
        head = text_rows(candidate.grid.cells.iloc[:HEAD_ROWS])
        has_commas = any(is_number(cell) and "," in cell for cells in head for cell in cells)
        own = ReadOptions(
            decimal="," if has_commas and self.options.decimal == "," else None,
            # A sample may well be a mean of several measurements, and be used by its name.
            summary_rows="keep" if layout.name == "samples" else "skip",
        )
        corrector = Corrector(self.ledger, must_be_named=True, shares_its_file=is_sibling)
        draft = extract(candidate.grid, candidate.header, layout, own, corrector)
        draft.record.update(fingerprint(source, data))
        draft.record.update({"rows": len(draft.table), "role": layout.name})
        self.records.append(draft.record)
        return draft


def _named_by_place(grid: Grid, layout: Layout) -> Grid:
    """{name: [X, Y, Z]} has no header, and no option could give it one."""
    names = list(layout.plan([], []).required)
    for reading in filter(None, [grid, grid.other_reading]):
        if reading.keyed and reading.names is None and reading.cells.shape[1] == len(names):
            return replace(reading, names=names, other_reading=None)
    return grid
