from auction.discovery import modules_of
from auction.web.console.routing import PATTERNS

modules_of("auction.web.console.pages")
urlpatterns = PATTERNS
