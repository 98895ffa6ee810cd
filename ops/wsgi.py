"""The WSGI application, for `noonbell serve` or any other server."""

import os

from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ops.settings")
application = get_wsgi_application()
