from django.apps import AppConfig
from django.db.models.signals import post_migrate


class AuctionConfig(AppConfig):
    name = "auction"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from auction.eventlog.guards import install_after_migration

        post_migrate.connect(install_after_migration, sender=self)
