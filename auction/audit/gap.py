"""The gap that a certificate proves, beside the one that the search claims."""

from msgspec import Struct

from solver import Case, Result
from solver.certificate import Certificate, welfare_bound_eur


class CertifiedGap(Struct, kw_only=True):
    welfare_eur: float
    bound_eur: float  # no valid result has more welfare
    certified_gap_eur: float
    search_gap_eur: float
    certificate: Certificate

    def __str__(self) -> str:
        return (
            f"the welfare of {self.welfare_eur:,.2f} EUR is within {self.certified_gap_eur:,.2f} EUR of the best "
            f"possible by plain arithmetic, and within {self.search_gap_eur:,.2f} EUR by the search's own proof"
        )


def certified(case: Case, result: Result, certificate: Certificate) -> CertifiedGap:
    bound_eur = welfare_bound_eur(case, certificate)
    return CertifiedGap(
        welfare_eur=result.welfare_eur,
        bound_eur=bound_eur,
        certified_gap_eur=max(bound_eur - result.welfare_eur, 0.0),
        search_gap_eur=result.gap_eur,
        certificate=certificate,
    )
