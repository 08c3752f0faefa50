"""What a reading warned of."""

from interbank.datasets._utils.notices import Notice


def warned(net):
    """The codes of the warnings that reading the network gave."""
    return {note.code for note in net.notes if isinstance(note, Notice)}
