"""All background work: the actors that the broker feeds, and the routines by which a scheduler finds work for them."""

from django.conf import settings

from auction.analysis.previews import tasks as previews
from auction.analysis.studies import tasks as studies
from auction.workers.process import show_life
from auction.workers.scheduler import Routine
from auction.workers.tasks import compiling, day, diagnosis, mail, members, runs

ACTORS = (runs.execute_run, diagnosis.diagnose_run, mail.send_notices, previews.make_preview)


def routines() -> list[Routine]:
    return [
        Routine(day.tick),
        Routine(compiling.Compiling().tick, every_s=5.0),
        Routine(members.PlacingStandingOrders().tick),
        Routine(members.read_statements, every_s=10.0),
        Routine(lambda scheduler: show_life(), every_s=settings.LEASE_S / 4),
        Routine(mail.Mailing().tick, every_s=2.0),
        Routine(previews.Previewing().tick, every_s=1.0),
        Routine(studies.tick, every_s=0.3),
    ]
