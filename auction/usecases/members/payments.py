"""An exchange records that a member has paid for a day, which frees that much of its cash limit."""

from datetime import date

from auction.domain.accounts.callers import Caller, Role
from auction.domain.errors import Conflict
from auction.domain.log.records import Record
from auction.domain.members.events import PaymentRecorded
from auction.domain.state import Stage
from auction.models import AuctionRow, MemberBookRow
from auction.projections import member_books, members
from auction.usecases.writing import given_reason, use_case, writing


@use_case(Role.EXCHANGE)
def record_payment(caller: Caller, party: str, day: date, reference: str = "") -> Record:
    """For the whole statement of each final auction of that day."""
    reference = reference and given_reason(reference, "reference")
    with writing(caller) as log:
        member = members.member_for(caller, party)
        final = AuctionRow.objects.filter(day=day, stage=Stage.FINAL).values("id")
        rows = MemberBookRow.objects.filter(party=member.party, auction__in=final, paid=False)
        unpaid = sorted(rows.values_list("auction", flat=True))
        if not unpaid:
            raise Conflict("nothing_due", f"{member.id} has no final auction on {day} that is still to be paid.")
        record = log.emit(PaymentRecorded(party=member.party, day=day, auctions=unpaid, reference=reference))
        member_books.apply(record)
        return record
