"""Show a result: as text, a table, JSON, a web page or pictures.

Everything here starts from one `records.Report`, a frozen record of what a run found. It holds no data and runs no
test, so a result that is read back from JSON looks exactly as it did when it was stored.

`summary` decides what to say, in `sections`: the `findings` on the graph, and their `consequences` for the estimate.
The rows of those come from the one table in `effects.table`: `estimates` and `assumptions` choose and word them, and
`movement` says how far they move the estimate. `text` lays the summary out for printing, `html` for a notebook or a
page, and `write_up` words the same for a paper.

`table` gives the data frame and CSV. `json` writes the stored form, and `reading` opens it, after
`validation` and the `migrations` from earlier versions. `plot` assembles three pictures: the graph (`drawing`, of
`boxes` placed by `layout` and `curves`, and annotated by `marks`), the strengths of the dependences (`chart`) and the
estimates (`forest`). `svg` writes them for the page. Only the pictures need matplotlib, and import it on first use.
"""
