from django.apps import AppConfig
from django.db.backends.signals import connection_created
from django.db.models.signals import post_migrate, pre_migrate


class AuctionConfig(AppConfig):
    name = "auction"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from auction.eventlog.group_commit import read_committed
        from auction.eventlog.guards import install_after_migration, refuse_to_migrate_back

        connection_created.connect(read_committed)
        pre_migrate.connect(refuse_to_migrate_back, sender=self)
        post_migrate.connect(install_after_migration, sender=self)
