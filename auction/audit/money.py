"""Has every euro of a final auction an owner?"""

from collections.abc import Generator

from auction.audit.evidence import Evidence
from auction.domain.settlement.amounts import total
from auction.domain.settlement.basis import Basis
from auction.domain.settlement.ledger import ledger_of, read_ledger
from auction.domain.settlement.rounding import rounding_bound_eur
from auction.domain.state import Stage


def money_faults(evidence: Evidence) -> Generator[str, None, str]:
    """It returns what it has proved, if it yields no fault."""
    state = evidence.state
    if state.stage != Stage.FINAL:
        return "none is due, as no result is final"
    basis = Basis(state, evidence.read_blob)
    due = ledger_of(basis)
    lines = read_ledger(evidence.read_blob(state.ledger_blob)) if state.ledger_blob else due
    if rest_eur := total(line.amount_eur for line in lines):
        yield f"the statements add up to {rest_eur:,} EUR, and not to 0.00"
    if lines != due:
        for party in sorted({line.party for line in (*lines, *due)}):
            if [line for line in lines if line.party == party] != [line for line in due if line.party == party]:
                yield f"the statement of {party} does not follow from the published prices and the fills"
    rounding_eur = total(line.amount_eur for line in lines if line.item == "rounding")
    bound_eur = rounding_bound_eur(basis, len(due))
    if abs(rounding_eur) > bound_eur:
        yield f"the line for rounding holds {rounding_eur:,} EUR, but rounding explains at most {bound_eur:,.2f} EUR"
    return f"the statements add up to 0.00 EUR, with {rounding_eur:,} EUR of rounding (at most {bound_eur:,.2f})"
