"""A Parquet file's columns and rows."""

from collections.abc import Iterator, Sequence

import pyarrow as pa

from sunwash.errors import SunwashError
from sunwash.files.table.blocks import Block
from sunwash.files.table.layout import Layout
from sunwash.files.table.limits import MAX_PARQUET_ROWS, check_unpacked
from sunwash.files.table.sources import Source

_BLOCK_CELLS = 1 << 21


def parquet_layout(source: Source) -> Layout:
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
    return Layout("", ["" if name.startswith("__index_level") else name for name in names], [""] * len(names), 0, [])


def parquet_blocks(source: Source, columns: Sequence[int]) -> Iterator[Block]:
    from pyarrow import parquet

    with source.opened() as (stream, _):
        file, done = parquet.ParquetFile(stream), 0
        names = {column: file.schema_arrow.names[column] for column in columns}
        for batch in file.iter_batches(_BLOCK_CELLS // len(names), columns=list(names.values()), use_threads=False):
            done += len(batch)
            yield Block({column: batch[name] for column, name in names.items()}, done / file.metadata.num_rows)
