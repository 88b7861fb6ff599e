"""Tables whose columns have types already: Parquet files and DataFrames."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from sunwash.errors import SunwashError
from sunwash.files.table.blocks import Block
from sunwash.files.table.layout import Layout
from sunwash.files.table.limits import MAX_PARQUET_ROWS, check_unpacked
from sunwash.files.table.sources import Source

if TYPE_CHECKING:
    import pandas as pd

_BLOCK_CELLS = 1 << 21


def data_frame_source(frame: "pd.DataFrame", name: str) -> Source:
    """The frame as a table that messages call `name`. Its index comes first, unless that only numbers the rows."""
    import pandas as pd

    index = []
    for level, label in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if isinstance(values, pd.DatetimeIndex | pd.PeriodIndex):
            index.append(("timestamp" if label is None else str(label), pd.Series(values)))
        elif label is not None or not pd.api.types.is_numeric_dtype(values):
            index.append(("" if label is None else str(label), pd.Series(values)))
    headers = [".".join(filter(None, map(str, label))) if isinstance(label, tuple) else str(label) for label in frame]
    in_index = {header for header, _ in index if header}  # as after set_index(drop=False)
    columns = index + [(header, frame.iloc[:, at]) for at, header in enumerate(headers) if header not in in_index]
    if frame.empty:
        raise SunwashError(f"{name}: there are no {'columns' if len(frame) else 'rows'}. Give one that has data.")
    return Source(Path(name), columns=pa.table([_as_arrow(each) for _, each in columns], [h for h, _ in columns]))


def _as_arrow(column: "pd.Series[Any]") -> Any:
    """A column of mixed or unusual types becomes text, as it would be in a file."""
    import pandas as pd

    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if column.dtype == object and (column := column.infer_objects()).dtype == object:
        # Arrow would move times of several offsets into the first one's zone, and take those without any for UTC.
        return _as_text(column)
    with suppress(pa.ArrowException):
        cells = pa.array(column, from_pandas=True)
        cells[:1].cast(pa.string())
        return cells
    return _as_text(column)


def _as_text(column: "pd.Series[Any]") -> Any:
    return pa.array(column.astype(object).map(str, na_action="ignore").to_numpy(object), pa.string(), from_pandas=True)


def typed_layout(source: Source) -> Layout:
    """The names of its columns. Raises `SunwashError` for a Parquet file that is damaged, empty or too large."""
    names = _parquet_names(source) if source.columns is None else source.columns.column_names
    return Layout("", ["" if name.startswith("__index_level") else name for name in names], [""] * len(names), 0, [])


def typed_blocks(source: Source, columns: Sequence[int]) -> Iterator[Block]:
    """These columns, some rows at a time."""
    if source.columns is None:
        yield from _parquet_blocks(source, columns)
        return
    done = 0
    for batch in source.columns.select(columns).to_batches(_BLOCK_CELLS // len(columns)):
        done += len(batch)
        yield Block(dict(zip(columns, batch.columns, strict=True)), done / len(source.columns))


def _parquet_names(source: Source) -> list[str]:
    from pyarrow import parquet

    with source.opened() as (stream, _):
        try:
            file = parquet.ParquetFile(stream)
        except (pa.ArrowException, OSError) as error:
            raise SunwashError(f"{source}: this Parquet file is damaged: {error} Export it again.") from None
        names, about = file.schema_arrow.names, file.metadata
    if not about.num_rows:
        raise SunwashError(f"{source}: there are no rows. Export a period that has data.")
    if about.num_rows > MAX_PARQUET_ROWS:
        raise SunwashError(f"{source}: it passes the limit of {MAX_PARQUET_ROWS:,} rows. Split it by period.")
    unpacked_bytes = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    check_unpacked(source, unpacked_bytes, source.size_bytes)
    return list(names)


def _parquet_blocks(source: Source, columns: Sequence[int]) -> Iterator[Block]:
    from pyarrow import parquet

    with source.opened() as (stream, _):
        file, done = parquet.ParquetFile(stream), 0
        names = {column: file.schema_arrow.names[column] for column in columns}
        for batch in file.iter_batches(_BLOCK_CELLS // len(names), columns=list(names.values()), use_threads=False):
            done += len(batch)
            yield Block({column: batch[name] for column, name in names.items()}, done / file.metadata.num_rows)
