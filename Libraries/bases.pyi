from Libraries.linalg import Algebra

class Bases:
    n_sites: int
    n_rows: int
    n_columns: int
    def __init__(self, algebra: Algebra, n_sites: int, n_rows: int, n_columns: int, displaced: bool) -> None: ...
