"""What a model warns of during its set-up becomes a notice: said once, not by every rank, and kept in `info`."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def warnings_into(notices: list[str]) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    notices += [str(each.message) for each in caught]
