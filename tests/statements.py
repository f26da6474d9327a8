import listci_plugins as lp


def one(data, x, y, given=(), **options):
    """The result's row for one statement."""
    result = lp.refute_graph(lp.ADMG(data.columns), data, statements=[(x, y, given)], **options)
    return result.to_frame().iloc[0]
