from auction.console.routing import PATTERNS
from auction.discovery import modules_of

modules_of("auction.console.pages")
urlpatterns = PATTERNS
