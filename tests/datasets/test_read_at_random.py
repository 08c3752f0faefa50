"""Random networks read back from every layout and format, or a message names the cause.

Set INTERBANK_EXAMPLES to try more of them.
"""

import os
import re

import pytest

import interbank as ib
from references.filed import filed
from references.saved_files import read_quietly, said, summed

N_EXAMPLES = int(os.environ.get("INTERBANK_EXAMPLES", 100))


def outcome(seed, folder):
    """Whether it came back "right", or was "refused" or "changed" with the cause and a remedy."""
    source, source_table, loans, description = filed(seed, folder)
    try:
        net = read_quietly(source)
    except ib.InputError as error:
        assert re.search(r"\(--[a-z]", str(error)), f"{description}: {error}"
        return "refused"
    if summed(net) == pytest.approx(dict(loans)):
        return "right"
    # Round amounts can add up by chance. Then keeping the label, as advised, must mend it.
    if "in the column dealer" in said(net):
        everyone = {"dealer": set(source_table["dealer"])}
        assert summed(read_quietly(source, where=everyone)) == pytest.approx(dict(loans))
        return "changed"
    removed = {bank for link in loans for bank in link[1:]}
    removed -= {bank for link in summed(net) for bank in link[1:]}
    assert removed, f"{description}: {said(net)}"
    assert all(bank in said(net) for bank in removed), f"{description}: {said(net)}"
    kept = read_quietly(source, rename={bank: bank for bank in removed})
    assert summed(kept) == pytest.approx(dict(loans)), description
    return "changed"


@pytest.mark.parametrize("seed", [848, 10855])
def test_a_bank_called_to_and_rows_that_only_resemble_totals(tmp_path, seed):
    assert outcome(seed, tmp_path) == "right"


def test_random_networks_come_back(tmp_path):
    outcomes = [outcome(seed, tmp_path) for seed in range(N_EXAMPLES)]
    assert outcomes.count("right") >= 0.97 * N_EXAMPLES
